"""The functions of the expression language that SymPy lacks, or would rewrite. All give numbers."""

import math
import operator
from collections.abc import Callable
from datetime import date

import sympy as sp

TIME = sp.Symbol("t")


class Piecewise(sp.Function):
    """A function with jumps or kinks. It is left as written unless all its arguments are numbers."""

    word: str
    on_numbers: Callable[..., object]

    @classmethod
    def eval(cls, *arguments: sp.Expr) -> sp.Expr | None:
        if all(argument.is_Rational for argument in arguments):
            return sp.Rational(cls.on_numbers(*arguments))
        return None

    def _sympystr(self, printer: sp.StrPrinter) -> str:
        return f"{self.word}({', '.join(map(printer.doprint, self.args))})"


class Comparison(Piecewise):
    """1 where it holds, 0 where it does not."""

    holds: Callable[..., object]

    @classmethod
    def on_numbers(cls, left: sp.Expr, right: sp.Expr) -> int:
        return int(bool(cls.holds(left, right)))

    def _sympystr(self, printer: sp.StrPrinter) -> str:
        return f"({printer.doprint(self.args[0])} {self.word} {printer.doprint(self.args[1])})"


class Less(Comparison):
    word, holds = "<", operator.lt


class LessOrEqual(Comparison):
    word, holds = "<=", operator.le


class Equal(Comparison):
    word, holds = "==", operator.eq


class Where(Piecewise):
    word = "where"

    @classmethod
    def eval(cls, *arguments: sp.Expr) -> sp.Expr | None:
        condition, if_true, if_false = arguments
        if condition.is_Rational:
            return if_false if condition == 0 else if_true
        return None


class Minimum(Piecewise):
    word, on_numbers = "min", min


class Maximum(Piecewise):
    word, on_numbers = "max", max


class Absolute(Piecewise):
    word, on_numbers = "abs", abs


class Floor(Piecewise):
    word, on_numbers = "floor", math.floor


class Round(Piecewise):
    """To the nearest whole number; halves go to the even one."""

    word = "round"

    @classmethod
    def on_numbers(cls, number: sp.Rational) -> int:
        nearest = math.floor(number + sp.S.Half)
        return nearest - (nearest % 2 if nearest - number == sp.S.Half else 0)


class Date(sp.Function):
    """The time of a calendar day, given by its ordinal. It has a value once the model's start is known."""

    def _sympystr(self, printer: sp.StrPrinter) -> str:
        return f'date("{date.fromordinal(int(self.args[0]))}")'
