"""A model with other things known, observed or changed: for structural questions, and for scenarios."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import sympy as sp

from epigauge.common.document import Node, document_of
from epigauge.common.errors import InputError, Mistakes, Place, at, quoted, suggestion
from epigauge.model.expressions import expression, parse_number
from epigauge.model.parts import Model
from epigauge.model.reader import read_model
from epigauge.model.syntax import parse


def supposing(
    model: Model,
    place: Place,
    *,
    observe: Mapping[str, str] | None = None,
    known: Sequence[str] = (),
    unknown: Sequence[str] = (),
    constant: Mapping[str, float] | None = None,
) -> Model:
    """`known` and `unknown` name initial values, parameters or inputs, which are then generic constants.

    A known input is held at its default, if it has one. `constant` inputs become plain numbers.
    """
    document, mistakes = _with_priors_in_numbers(model), Mistakes()
    if observe:
        document = document.with_entry(("observe",), document_of(observe, place))
    for name in sorted({*known} & {*unknown}):
        mistakes.add(f"{quoted(name)} is given as both known and unknown. Keep one.", place)
    defaults = {name: repr(source.default) for name, source in model.inputs.items() if source.default is not None}
    words = {name: defaults.get(name, "known") for name in known} | dict.fromkeys(unknown, "unknown")
    words |= {name: repr(value) for name, value in (constant or {}).items()}
    valid = [*model.parameters, *model.inputs, *model.compartments]
    for name, word in words.items():
        if name not in valid:
            mistakes.add(f"the model has no {quoted(name)}. {suggestion(name, valid)}", place)
            continue
        if name in model.inputs:
            document = _without(document, "inputs", name)
        section = "compartments" if name in model.compartments else "parameters"
        document = document.with_entry((section, name), Node(word, place))
    return read_model(document, mistakes)


def scenario(model: Model, values: Mapping[str, float | str]) -> tuple[dict[str, sp.Expr], dict[str, float]]:
    """For a forecast: the parameters' new formulas, and the inputs' new levels."""
    changes, levels = {}, {}
    scope = {name: sp.Symbol(name) for name in model.parameters}
    lasting = list(replace(model, compartments={}).expressions())
    for name, value in values.items():
        with at(f"set {name}={value}"):
            if name in model.inputs:
                levels[name] = parse_number(str(value))
            elif name not in model.parameters:
                remedy = suggestion(name, [*model.parameters, *model.inputs])
                raise InputError(f"the model has no parameter or input {quoted(name)}. {remedy}")
            elif not any(formula.has(scope[name]) for formula in lasting):
                raise InputError(f"{name} is in no rate or stream, so changing it cannot alter the future.")
            else:
                changes[name] = expression(parse(str(value)), scope)
    return changes, levels


def _with_priors_in_numbers(model: Model) -> Node:
    """A prior's arguments and bounds may name a parameter that is about to lose its value."""
    document = model.document
    for name, parameter in model.parameters.items():
        if (prior := parameter.prior) is not None:
            numbers = {"value": parameter.value, "min": prior.low, "max": prior.high}
            entry = {key: repr(x) for key, x in numbers.items() if x is not None and math.isfinite(x)}
            entry["prior"] = f"{prior.family}({', '.join(map(repr, prior.arguments))})"
            document = document.with_entry(("parameters", name), document_of(entry, model.place("parameters", name)))
    return document


def _without(document: Node, section: str, name: str) -> Node:
    node = document.entries()[section]
    kept = {key: value for key, value in node.entries().items() if key != name}
    return document.with_entry((section,), Node(kept, node.place))
