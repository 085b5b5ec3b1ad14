"""A graph of operations on registers. Equal computations are shared, and constants are folded."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum, auto
from typing import Any

import numpy as np

from epigauge.engine.layout import ROUNDING_SLACK, Op


class Level(IntEnum):
    """How often a value changes."""

    CONSTANT = 0
    SETUP = auto()  # with the parameters and the length of a step
    SHARED = auto()  # with time and the data, but the same for all particles
    PARTICLE = auto()


ON_ARRAYS: dict[Op, Callable[..., Any]] = {
    Op.ADD: np.add,
    Op.SUBTRACT: np.subtract,
    Op.MULTIPLY: np.multiply,
    Op.DIVIDE: np.divide,
    Op.MINIMUM: np.minimum,
    Op.MAXIMUM: np.maximum,
    Op.LESS: np.less,
    Op.LESS_OR_EQUAL: np.less_equal,
    Op.EQUAL: np.equal,
    Op.ABSOLUTE: np.abs,
    Op.FLOOR: np.floor,
    Op.ROUND: np.rint,
    Op.WHERE: np.where,
    Op.SQRT: np.sqrt,
    Op.EXP: np.exp,
    Op.LOG: np.log,
    Op.SIN: np.sin,
    Op.COS: np.cos,
}


@dataclass(frozen=True, eq=False)
class Value:
    """A constant, a variable (no `op`) or an operation. A comparison gives 1 or 0."""

    graph: "Graph"
    serial: int
    level: Level
    op: Op | None = None
    operands: tuple["Value", ...] = ()
    tag: int = 0
    constant: float | None = None

    def __add__(self, other: "Term") -> "Value":
        return self.graph.apply(Op.ADD, self, other)

    def __radd__(self, other: float) -> "Value":
        return self.graph.apply(Op.ADD, other, self)

    def __sub__(self, other: "Term") -> "Value":
        return self.graph.apply(Op.SUBTRACT, self, other)

    def __rsub__(self, other: float) -> "Value":
        return self.graph.apply(Op.SUBTRACT, other, self)

    def __mul__(self, other: "Term") -> "Value":
        return self.graph.apply(Op.MULTIPLY, self, other)

    def __rmul__(self, other: float) -> "Value":
        return self.graph.apply(Op.MULTIPLY, other, self)

    def __truediv__(self, other: "Term") -> "Value":
        return self.graph.apply(Op.DIVIDE, self, other)

    def __rtruediv__(self, other: float) -> "Value":
        return self.graph.apply(Op.DIVIDE, other, self)

    def __neg__(self) -> "Value":
        return 0.0 - self

    def __abs__(self) -> "Value":
        return self.apply(Op.ABSOLUTE)

    def __lt__(self, other: "Term") -> "Value":
        return self.apply(Op.LESS, other)

    def __le__(self, other: "Term") -> "Value":
        return self.apply(Op.LESS_OR_EQUAL, other)

    def __gt__(self, other: "Term") -> "Value":
        return self.graph.apply(Op.LESS, other, self)

    def __ge__(self, other: "Term") -> "Value":
        return self.graph.apply(Op.LESS_OR_EQUAL, other, self)

    def __bool__(self) -> bool:
        raise TypeError("a Value is not known until it is run: use `choose`")

    def equals(self, other: "Term") -> "Value":
        return self.apply(Op.EQUAL, other)

    def choose(self, if_true: "Term", if_false: "Term") -> "Value":
        """`if_true` where this is not zero."""
        return self.apply(Op.WHERE, if_true, if_false)

    def at_least(self, bound: "Term") -> "Value":
        return self.apply(Op.MAXIMUM, bound)

    def at_most(self, bound: "Term") -> "Value":
        return self.apply(Op.MINIMUM, bound)

    def exp(self) -> "Value":
        return self.apply(Op.EXP)

    def log(self) -> "Value":
        return self.apply(Op.LOG)

    def apply(self, op: Op, *others: "Term") -> "Value":
        return self.graph.apply(op, self, *others)


Term = Value | float


class Graph:
    def __init__(self) -> None:
        self._values: dict[object, Value] = {}
        self._draws = 0

    def constant(self, number: Term) -> Value:
        if isinstance(number, Value):
            return number
        return self._shared(repr(float(number)), Level.CONSTANT, constant=float(number))

    def variable(self, level: Level) -> Value:
        return self._shared(object(), level)

    def total(self, terms: list[Value]) -> Value:
        """Slowly changing terms are added first, so that their sum is computed less often."""
        return sum(sorted(terms, key=lambda term: term.level), self.constant(0))

    def draw(self, op: Op, *operands: Term) -> Value:
        """A random operation with a stream of its own."""
        self._draws += 1
        return self._shared(object(), Level.PARTICLE, op, tuple(map(self.constant, operands)), self._draws)

    def apply(self, op: Op, *terms: Term, tag: int = 0) -> Value:
        operands = tuple(map(self.constant, terms))
        simpler = self._simplified(op, operands)
        if simpler is not None:
            return simpler
        level = max(Level.SETUP, *(operand.level for operand in operands))
        return self._shared((op, tag, *(operand.serial for operand in operands)), level, op, operands, tag)

    def _simplified(self, op: Op, operands: tuple[Value, ...]) -> Value | None:
        known = [operand.constant for operand in operands]
        if op in ON_ARRAYS and None not in known:
            with np.errstate(all="ignore"):
                return self.constant(float(ON_ARRAYS[op](*known)))
        if op == Op.WHERE and known[0] is not None:
            return operands[1 if known[0] else 2]
        if op == Op.CHECK and known[0] is not None and -ROUNDING_SLACK <= known[0] < math.inf:
            return operands[1]
        neutral = {Op.ADD: 0, Op.SUBTRACT: 0, Op.MULTIPLY: 1, Op.DIVIDE: 1}.get(op)
        if neutral is not None and known[1] == neutral:
            return operands[0]
        if op in (Op.ADD, Op.MULTIPLY) and known[0] == neutral:
            return operands[1]
        return None

    def _shared(
        self,
        key: object,
        level: Level,
        op: Op | None = None,
        operands: tuple[Value, ...] = (),
        tag: int = 0,
        constant: float | None = None,
    ) -> Value:
        if key not in self._values:
            self._values[key] = Value(self, len(self._values), level, op, operands, tag, constant)
        return self._values[key]


def ancestry(roots: list[Value]) -> list[Value]:
    """The roots and all that they are computed from, each after its operands."""
    found, pending = set(roots), list(roots)
    while pending:
        for operand in pending.pop().operands:
            if operand not in found:
                found.add(operand)
                pending.append(operand)
    return sorted(found, key=lambda value: value.serial)
