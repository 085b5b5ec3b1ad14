"""A model with other things known or observed, for structural questions."""

from collections.abc import Mapping, Sequence

from epigauge.common.document import Node, document_of
from epigauge.common.errors import Mistakes, Place, quoted, suggestion
from epigauge.model.parts import Model
from epigauge.model.reader import read_model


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


def _without(document: Node, section: str, name: str) -> Node:
    node = document.entries()[section]
    kept = {key: value for key, value in node.entries().items() if key != name}
    return document.with_entry((section,), Node(kept, node.place))
