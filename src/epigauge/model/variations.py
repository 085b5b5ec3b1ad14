"""A model with other things known, observed or changed: for structural questions, and for scenarios."""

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
    varying: Sequence[str] = (),
    constant: Mapping[str, float] | None = None,
) -> Model:
    """`known` and `unknown` name initial values, parameters or inputs, which are then generic constants.

    A known input is held at its default, if it has one. `varying` parameters become known inputs, and
    `constant` inputs become plain numbers.
    """
    document, mistakes = model.document, Mistakes()
    for name, parameter in model.parameters.items():
        if parameter.prior is not None:  # its arguments may name a parameter that is about to lose its value
            entry = {"prior": f"{parameter.prior.family}{parameter.prior.arguments}".replace(",)", ")")}
            entry |= {} if parameter.value is None else {"value": repr(parameter.value)}
            document = document.with_entry(("parameters", name), document_of(entry, model.place("parameters", name)))
    if observe:
        document = document.with_entry(("observe",), document_of(observe, place))
    defaults = {name: repr(source.default) for name, source in model.inputs.items() if source.default is not None}
    wanted = [
        *((name, "parameters", defaults.get(name, "known")) for name in known),
        *((name, "parameters", "unknown") for name in unknown),
        *((name, "inputs", "known") for name in varying),
        *((name, "parameters", repr(value)) for name, value in (constant or {}).items()),
    ]
    for name, section, word in wanted:
        if name in model.compartments and section == "parameters":
            document = document.with_entry(("compartments", name), Node(word, place))
        elif name in model.parameters or name in model.inputs:
            if (name in model.inputs) != (section == "inputs"):
                document = _without(document, "inputs" if name in model.inputs else "parameters", name)
            document = document.with_entry((section, name), Node(word, place))
        else:
            valid = [*model.parameters, *model.inputs, *(model.compartments if section == "parameters" else ())]
            mistakes.add(f"the model has no {quoted(name)}. {suggestion(name, valid)}", place)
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


def _without(document: Node, section: str, name: str) -> Node:
    node = document.entries()[section]
    kept = {key: value for key, value in node.entries().items() if key != name}
    return document.with_entry((section,), Node(kept, node.place))
