"""Evaluates expressions over arrays, in NumPy, with the meaning that they have in the kernel."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import sympy as sp

from epigauge.engine.layout import Reals
from epigauge.engine.lowering.formulas import Formulas
from epigauge.engine.lowering.graph import ON_ARRAYS, Graph, Level, Value, ancestry


class Evaluator:
    """Lowers the expressions once, for many calls."""

    def __init__(self, expressions: Sequence[sp.Expr], names: Iterable[str]) -> None:
        graph = Graph()
        self._variables = {name: graph.variable(Level.PARTICLE) for name in names}
        self._roots = list(map(Formulas(graph, self._variables), expressions))
        self._order = ancestry(self._roots)

    def __call__(self, values: Mapping[str, Reals | float]) -> list[Reals]:
        results: dict[Value, Reals | float] = {variable: values[name] for name, variable in self._variables.items()}
        with np.errstate(all="ignore"):
            for value in self._order:
                if value.op is not None:
                    results[value] = ON_ARRAYS[value.op](*(results[operand] for operand in value.operands)) * 1.0
                elif value.constant is not None:
                    results[value] = value.constant
        return [np.asarray(results[root], np.float64) for root in self._roots]


def evaluated(expression: sp.Expr, values: Mapping[str, Reals | float]) -> Reals:
    return Evaluator([expression], values)(values)[0]
