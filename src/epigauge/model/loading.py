"""Finds a model, and applies the changes that a user asks for on the way in."""

import os
from collections.abc import Mapping
from pathlib import Path

from epigauge.common.document import Node, document_of, parse_document, read_document
from epigauge.common.errors import InputError, Mistakes, Place, quoted, suggestion
from epigauge.model.parts import Model
from epigauge.model.reader import read_model

BUNDLED = Path(__file__).parent / "bundled"
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".parquet", ".gz")

ModelSource = Model | str | os.PathLike[str] | Mapping[str, object]
Values = Mapping[str, float | str]


def load_model(
    model: ModelSource,
    *,
    set: Values | None = None,
    dynamics: str | None = None,
    step: float | str | None = None,
) -> Model:
    """Read a model from a path, a bundled model's name, YAML text or a dict.

    `set` fixes parameters, inputs or initial values. `dynamics` and `step` replace the file's.
    """
    set = named_values(set)
    if isinstance(model, Model) and not set and dynamics is None and step is None:
        return model
    mistakes = Mistakes()
    document = _document(model, mistakes)
    if isinstance(document.value, dict):
        for name, value in set.items():
            with mistakes.noted():
                document = _with_value(document, name, value)
        if dynamics is not None:
            document = document.with_entry(("dynamics",), document_of(dynamics, Place("dynamics")))
        if step is not None:
            document = document.with_entry(("time", "step"), document_of(step, Place("step")))
    return read_model(document, mistakes)


def named_values(given: Values | None) -> dict[str, float | str]:
    """From a dict, or anything else with items, such as a pandas Series."""
    if given is not None and not hasattr(given, "items"):
        raise InputError(f"{quoted(given)} is not a dict. Write, say, {{'beta': 0.3}}.", "set")
    return {} if given is None else {str(name): value for name, value in given.items()}


def model_path(name: str | os.PathLike[str]) -> Path:
    """The file of that path, or else the bundled model of that name."""
    path = Path(name)
    bundled = {file.stem: file for file in sorted(BUNDLED.glob("*.yaml"))}
    if os.path.isfile(path) or path.suffix or len(path.parts) > 1:  # noqa: PTH113 (it never raises)
        return path
    if path.name.lower() not in bundled:
        remedy = suggestion(path.name, [*bundled, *map(str, Path().glob("*.y*ml"))])
        raise InputError(f"{quoted(name)} is neither a file nor a bundled model. {remedy}")
    return bundled[path.name.lower()]


def _document(model: ModelSource, mistakes: Mistakes) -> Node:
    if isinstance(model, Model):
        return model.document
    if isinstance(model, Mapping):
        return document_of(model, Place("model"))
    if isinstance(model, str) and ("\n" in model or model.startswith("{")):
        return parse_document(model, "model", mistakes)
    if not isinstance(model, str | os.PathLike):
        raise InputError(f"a model is a path, a name, YAML text or a dict, not {type(model).__name__}.")
    path = model_path(model)
    if path.suffix.lower() in _TABLE_SUFFIXES:
        raise InputError("is a table, not a model. Give the model first, then the data.", str(path))
    return read_document(path, mistakes)


def _with_value(document: Node, name: str, value: float | str) -> Node:
    place = Place(f"set {name}={value}")
    top = document.entries()
    sections = {key: top[key].entries() for key in ("parameters", "inputs", "compartments") if key in top}
    for section, entries in sections.items():
        if name in entries:
            is_long_input = section == "inputs" and isinstance(entries[name].value, dict)
            path = (section, name, "value") if is_long_input else (section, name)
            return document.with_entry(path, document_of(value, place))
    if "define" in top and name in top["define"].entries():
        raise InputError(f"{quoted(name)} is a formula under `define`. Set the parameters that it uses.", place)
    remedy = suggestion(name, [known for entries in sections.values() for known in entries])
    raise InputError(f"{document.place.source} has no parameter {quoted(name)}. {remedy}", place)
