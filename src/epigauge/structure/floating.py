"""Runs a model's own expressions in floating point, on numbers or arrays."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import sympy as sp

from epigauge.model import functions
from epigauge.structure.program import Arithmetic, Step

_FUNCTIONS: dict[type, Callable[..., Any]] = {
    sp.exp: np.exp,
    sp.log: np.log,
    sp.sin: np.sin,
    sp.cos: np.cos,
    sp.Pow: np.power,
    functions.Less: lambda left, right: 1.0 * (left < right),
    functions.LessOrEqual: lambda left, right: 1.0 * (left <= right),
    functions.Equal: lambda left, right: 1.0 * (left == right),
    functions.Where: lambda condition, yes, no: np.where(condition != 0, yes, no),
    functions.Minimum: np.minimum,
    functions.Maximum: np.maximum,
    functions.Absolute: np.abs,
    functions.Floor: np.floor,
    functions.Round: np.round,
}


class Floats(Arithmetic):
    def __init__(self) -> None:
        self._convert = cache(lambda value: np.float64(float(value)))

    def number(self, value: sp.Expr) -> Any:
        return self._convert(value)

    def call(self, step: Step, *arguments: Any) -> Any:
        return _FUNCTIONS[type(step.source)](*arguments)
