"""From a parsed expression to SymPy, through a whitelist: a user's text is never evaluated as code."""

import math
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from fractions import Fraction
from functools import reduce

import sympy as sp

from epigauge.common.errors import InputError, quoted, suggestion
from epigauge.model import functions
from epigauge.model.parts import DISTRIBUTIONS
from epigauge.model.syntax import Tree, parse

MOST_EXPONENT = 1000
MOST_TERMS = 20_000  # with definitions written out
MOST_LEVELS = 150  # likewise
_MOST_BITS = 2200  # of a fraction's numerator or denominator: ample for any float

_SMOOTH: dict[str, tuple[Callable[[sp.Expr], sp.Expr], Callable[[float], float]]] = {
    "exp": (sp.exp, math.exp),
    "log": (sp.log, math.log),
    "sin": (sp.sin, math.sin),
    "cos": (sp.cos, math.cos),
}
_UNARY = {"abs": functions.Absolute, "round": functions.Round, "floor": functions.Floor}
_EXTREMES = {"min": functions.Minimum, "max": functions.Maximum}
FUNCTIONS = (*_SMOOTH, "sqrt", *_UNARY, *_EXTREMES, "where", "date")

Scope = Mapping[str, sp.Expr]


def expression(tree: Tree, scope: Scope) -> sp.Expr:
    """The expression, with each name replaced by its meaning in `scope`. Numbers are exact fractions."""
    try:
        result = _convert(tree, scope)
    except InputError:
        raise
    except (OverflowError, ValueError, ZeroDivisionError):
        result = sp.nan
    _check_size(result)
    if result.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I):
        raise InputError(
            "this is not a finite real number. Look for a division by zero, an overflow, "
            "or the logarithm or root of a negative number."
        )
    return result


def number(tree: Tree, scope: Scope | None = None) -> float:
    """The value of an expression of numbers and the names in `scope`."""
    result = expression(tree, scope or {})
    if not result.is_Rational:
        raise InputError("this must be a plain number.")
    return float(result)


def parse_number(text: str) -> float:
    tree = parse(text)
    if any(name != "pi" for name in tree.names()):
        raise InputError(f"{quoted(text)} is not a number. Write one such as 0.25, 1e-3 or 1/7.")
    return number(tree)


def exact(value: float | Fraction) -> sp.Rational:
    """A float as the decimal fraction that it prints as."""
    fraction = Fraction(repr(value)) if isinstance(value, float) else value
    return sp.Rational(fraction.numerator, fraction.denominator)


def call_arguments(call: Tree, names: Sequence[str]) -> list[Tree]:
    """The arguments of a call in the order of `names`, whether they were given by position or by name."""
    usage = f"Write {call.word}({', '.join(names)})."
    given: dict[str, Tree] = {}
    if len(call.operands) != len(names):
        raise InputError(f"{call.word} takes {len(names)} argument(s), not {len(call.operands)}. {usage}")
    for name, argument in zip(names, call.operands, strict=True):
        if argument.kind == "keyword":
            name, argument = argument.word, argument.operands[0]
        if name not in names:
            raise InputError(f"{call.word} has no argument {quoted(name)}. {suggestion(name, names)} {usage}")
        if name in given:
            raise InputError(f"{call.word} got {quoted(name)} twice. {usage}")
        given[name] = argument
    return [given[name] for name in names]


def _convert(tree: Tree, scope: Scope) -> sp.Expr:
    if tree.kind == "number":
        return _literal(tree.word)
    if tree.kind == "name":
        return _meaning(tree.word, scope)
    if tree.kind == "call":
        return _call(tree, scope)
    if tree.kind == "text":
        raise InputError(f"the text {quoted(tree.word)} is not a number. Quotes belong only inside date().")
    first, *rest = (_convert(operand, scope) for operand in tree.operands)
    if tree.kind == "negative":
        return -first
    if tree.kind == "power":
        return _power(first, rest[0])
    signed = zip(tree.signs, rest, strict=True)
    if tree.kind == "sum":
        return sp.Add(first, *(term if sign == "+" else -term for sign, term in signed))
    if tree.kind == "product":
        return sp.Mul(first, *(factor if sign == "*" else 1 / factor for sign, factor in signed))
    return sp.Mul(*map(_compare, [first, *rest], tree.signs, rest))


def _literal(word: str) -> sp.Rational:
    if word.replace("_", "").isdigit() and len(word) < 300:
        return sp.Integer(int(word))
    return exact(float(word))


def _meaning(name: str, scope: Scope) -> sp.Expr:
    if name in scope:
        return scope[name]
    if name == "pi":
        return exact(math.pi)
    raise InputError(f"unknown name {quoted(name)}. {suggestion(name, scope)}")


def _compare(left: sp.Expr, sign: str, right: sp.Expr) -> sp.Expr:
    if sign in ("==", "!="):
        return functions.Equal(left, right) if sign == "==" else 1 - functions.Equal(left, right)
    if sign.startswith(">"):
        left, right = right, left
    return functions.LessOrEqual(left, right) if sign.endswith("=") else functions.Less(left, right)


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """Numeric factors are raised in floating point, where SymPy's exact powers could take for ever."""
    if not exponent.is_Rational:
        return base**exponent
    factor, rest = base.as_coeff_Mul()
    if exponent.is_Integer and abs(exponent) * _bits(factor) <= _MOST_BITS:
        return base**exponent
    if rest == 1:
        return exact(math.pow(factor, exponent))
    if abs(exponent) > MOST_EXPONENT:
        raise InputError(f"an exponent passes the limit of {MOST_EXPONENT}. Write it with exp and log.")
    return exact(math.pow(abs(factor), exponent)) * (sp.sign(factor) * rest) ** exponent


def _call(call: Tree, scope: Scope) -> sp.Expr:
    name = call.word
    if name not in FUNCTIONS:
        remedy = f"For a product write {name} * (...)." if name in scope else suggestion(name, FUNCTIONS)
        if name in DISTRIBUTIONS:
            raise InputError(
                f"{name} is a distribution, so it must be a whole entry under `observe`. Move the rest inside it."
            )
        raise InputError(f"unknown function {quoted(name)}. {remedy}")
    if name == "date":
        return _date(call)
    if name == "where":
        return functions.Where(*(_convert(a, scope) for a in call_arguments(call, ("condition", "yes", "no"))))
    if name in _EXTREMES:
        if len(call.operands) < 2 or any(argument.kind == "keyword" for argument in call.operands):
            raise InputError(f"{name} takes two or more values. Write {name}(a, b).")
        return reduce(_EXTREMES[name], (_convert(argument, scope) for argument in call.operands))
    argument = _convert(call_arguments(call, ("x",))[0], scope)
    if name == "sqrt":
        return _power(argument, sp.S.Half)
    if name in _UNARY:
        return _UNARY[name](argument)
    symbolic, numeric = _SMOOTH[name]
    if argument.is_Rational:
        return exact(numeric(float(argument)))
    if name == "exp":  # SymPy turns exp(c log x) into a power
        terms = [term.as_coeff_Mul() for term in sp.Add.make_args(argument)]
        powers = [_power(rest.args[0], c) for c, rest in terms if isinstance(rest, sp.log)]
        return sp.Mul(*powers, sp.exp(sp.Add(*(c * rest for c, rest in terms if not isinstance(rest, sp.log)))))
    return symbolic(argument)


def _date(call: Tree) -> sp.Expr:
    try:
        (argument,) = call.operands
        return functions.Date(date.fromisoformat(argument.word if argument.kind == "text" else "").toordinal())
    except ValueError:
        raise InputError('date takes one day in quotes, year first. Write date("2020-03-23").') from None


def _bits(fraction: sp.Expr) -> int:
    return max(fraction.p.bit_length(), fraction.q.bit_length()) if fraction.is_Rational else 1


def _check_size(whole: sp.Expr) -> None:
    pending, count = [(whole, 0)], 0
    while pending:
        part, level = pending.pop()
        count += 1
        if count > MOST_TERMS or level > MOST_LEVELS:
            raise InputError(
                f"with its definitions written out, this passes the limit of {MOST_TERMS:,} terms "
                f"or {MOST_LEVELS} levels. Simplify it."
            )
        if part.is_Rational and (_bits(part) > _MOST_BITS or not math.isfinite(float(part))):
            raise InputError("a number in this is too large, too small or too long. Rescale it.")
        pending.extend((argument, level + 1) for argument in part.args)
