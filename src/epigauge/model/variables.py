"""Formulas that are written outside a model's file, in its names."""

import sympy as sp

from epigauge.common.errors import Place, at
from epigauge.model.expressions import expression
from epigauge.model.parts import Model
from epigauge.model.syntax import parse


def formula_of(model: Model, text: str, place: Place | str) -> sp.Expr:
    """A flow's name means its count since the previous row."""
    names = ("t", *model.compartments, *model.parameters, *model.inputs, *model.flows)
    with at(place):
        return expression(parse(text), {**{name: sp.Symbol(name) for name in names}, **model.definitions})
