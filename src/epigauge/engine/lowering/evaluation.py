"""Evaluates one expression over arrays, in NumPy, with the meaning that it has in the kernel."""

from collections.abc import Mapping

import numpy as np
import sympy as sp

from epigauge.engine.layout import Reals
from epigauge.engine.lowering.formulas import Formulas
from epigauge.engine.lowering.graph import ON_ARRAYS, Graph, Level, Value, ancestry


def evaluated(expression: sp.Expr, values: Mapping[str, Reals | float]) -> Reals:
    graph = Graph()
    variables = {name: graph.variable(Level.PARTICLE) for name in values}
    results: dict[Value, Reals | float] = {variables[name]: value for name, value in values.items()}
    root = Formulas(graph, variables)(expression)
    with np.errstate(all="ignore"):
        for value in ancestry([root]):
            if value.op is not None:
                results[value] = ON_ARRAYS[value.op](*(results[operand] for operand in value.operands)) * 1.0
            elif value.constant is not None:
                results[value] = value.constant
    return np.asarray(results[root], np.float64)
