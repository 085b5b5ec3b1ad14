"""Reads a model document into a Model, and finds all its mistakes in one pass."""

from collections.abc import Callable, Mapping
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from types import MappingProxyType
from typing import TypeVar

import sympy as sp

from epigauge.common.document import Node
from epigauge.common.errors import InputError, Mistakes, quoted, suggestion
from epigauge.model import quantities
from epigauge.model.expressions import FUNCTIONS, call_arguments, expression
from epigauge.model.functions import TIME
from epigauge.model.keys import CHOICES, KEYS
from epigauge.model.parts import DISTRIBUTIONS, Flow, Generic, Model, Stream, Window
from epigauge.model.syntax import Tree, is_name, parse

MOST_NAMES = 5000

_NAMING_SECTIONS = ("compartments", "parameters", "inputs", "define", "flows", "observe")
_SECTIONS = (*_NAMING_SECTIONS, "equations")
_RESERVED = {
    "t": "the time",
    **dict.fromkeys(
        ("time", "run", "chain", "draw", "log_likelihood", "log_weight", "filter_seed", "abc_distance", "grid_error"),
        "a column of the results",
    ),
}

Part = TypeVar("Part")


def read_model(document: Node, mistakes: Mistakes) -> Model:
    if not isinstance(document.value, dict):
        raise InputError(
            "this is not a model. A model has the keys compartments, parameters, flows and observe.",
            document.place,
        )
    model = _Reader(document, mistakes).model()
    mistakes.raise_if_any()
    return model


class _Reader:
    def __init__(self, document: Node, mistakes: Mistakes) -> None:
        self._document = document
        self._mistakes = mistakes
        self._top = document.fields(KEYS["model"], mistakes)
        self._sections: dict[str, dict[str, Node]] = {}
        for key in _SECTIONS:
            with mistakes.noted():
                self._sections[key] = self._top[key].entries() if key in self._top else {}
        # With a section misspelt or unreadable, every use of its names would be reported too.
        if len(self._top) < len(document.entries()) or len(self._sections) < len(_SECTIONS):
            mistakes.raise_if_any()
        self._check_names()
        named = (name for key in _NAMING_SECTIONS if key != "observe" for name in self._sections[key])
        self._scope = {"t": TIME} | {name: sp.Symbol(name) for name in named}

    def model(self) -> Model:
        mistakes = self._mistakes
        self._check_outline()
        dynamics = self._choice("dynamics", "ode" if self._sections["equations"] else "binomial")
        if self._sections["equations"] and dynamics not in ("ode", "euler"):
            mistakes.add(
                f"equations cannot run as {dynamics}. Use ode or euler, or write the model as flows.",
                self._top["dynamics"].place,
            )
        name, time, window = Path(self._document.place.source).stem, {}, None
        with mistakes.noted():
            name = self._top["name"].text() if "name" in self._top else name
        with mistakes.noted():
            if "time" in self._top:
                time = self._top["time"].fields(KEYS["time"], mistakes)
            window = quantities.read_window(time["window"]) if "window" in time else None
        definitions = self._definitions()
        return Model(
            name=name,
            dynamics=dynamics,
            linear_hazard=self._choice("hazard", "exponential") == "linear",
            time=quantities.read_clock(time, mistakes),
            compartments=MappingProxyType(self._initial_values()),
            parameters=MappingProxyType(quantities.read_parameters(self._sections["parameters"], mistakes)),
            inputs=self._each("inputs", lambda node: quantities.read_input(node, mistakes)),
            definitions=MappingProxyType(definitions),
            flows=self._each("flows", lambda node: self._flow(node, dynamics)),
            equations=self._each("equations", self._instantaneous),
            streams=self._each("observe", lambda node: self._stream(node, window)),
            document=self._document,
        )

    def _each(self, section: str, read: Callable[[Node], Part]) -> Mapping[str, Part]:
        parts = {}
        for name, node in self._sections[section].items():
            with self._mistakes.noted(node.place):
                parts[name] = read(node)
        return MappingProxyType(parts)

    def _choice(self, key: str, default: str) -> str:
        with self._mistakes.noted():
            return self._top[key].choice(CHOICES[key]) if key in self._top else default
        return default

    def _check_names(self) -> None:
        if sum(map(len, self._sections.values())) > MOST_NAMES:
            raise InputError(f"has more than the limit of {MOST_NAMES:,} names.", self._document.place)
        taken: dict[str, str] = {}
        for section in _NAMING_SECTIONS:
            for name, node in self._sections[section].items():
                if not is_name(name):
                    cause = "is not a name. Use letters, digits and _, and start with a letter."
                elif name in _RESERVED:
                    cause = f"stands for {_RESERVED[name]}. Choose another name."
                elif name in taken and section == "observe":
                    cause = (
                        f"is already a name under {taken[name]}. Give the stream a name of its own, "
                        f"and point it at its column with --column NAME={name}."
                    )
                elif name in taken:
                    cause = f"is already a name under {taken[name]}. Rename one."
                else:
                    taken[name] = section
                    continue
                self._mistakes.add(f"{quoted(name)} {cause}", node.place)

    def _check_outline(self) -> None:
        compartments, flows, equations = (self._sections[k] for k in ("compartments", "flows", "equations"))
        if not compartments:
            raise InputError("has no compartments. List each under `compartments:`.", self._document.place)
        if flows and equations:
            self._mistakes.add("a model has flows or equations, not both.", self._top["equations"].place)
        for name, node in equations.items():
            if name not in compartments:
                remedy = suggestion(name, compartments)
                self._mistakes.add(f"{quoted(name)} is not a compartment. {remedy}", node.place)
        if equations and equations.keys() <= compartments.keys():
            for name in compartments.keys() - equations.keys():
                self._mistakes.add(
                    f"{quoted(name)} has no equation. If it is constant, add `{name}: 0` under equations.",
                    compartments[name].place,
                )

    def _tree(self, node: Node) -> Tree:
        return parse(node.text("a number or an expression"))

    def _in_order(self, uses: Mapping[str, set[str]], section: str) -> list[str]:
        """The names, each after those that it uses. A cycle is noted and left out."""
        names = dict.fromkeys(uses)
        while True:
            try:
                return list(TopologicalSorter({n: sorted(uses[n] & names.keys()) for n in names}).static_order())
            except CycleError as error:
                cycle = error.args[1][::-1]
                self._mistakes.add(
                    f"{' → '.join(cycle)} is a cycle: each is defined by the next. Give one of them a value.",
                    self._sections[section][cycle[0]].place,
                )
                names = dict.fromkeys(name for name in names if name not in cycle)

    def _definitions(self) -> dict[str, sp.Expr]:
        trees = self._each("define", self._tree)
        for name in self._in_order({name: set(tree.names()) for name, tree in trees.items()}, "define"):
            with self._mistakes.noted(self._sections["define"][name].place):
                self._scope[name] = expression(trees[name], self._scope)
        return {name: self._scope[name] for name in trees}

    def _initial_values(self) -> dict[str, sp.Expr | Generic]:
        """An initial value may use those of other compartments: `S: N - I`. They are written out."""
        words = {generic.value: generic for generic in Generic}
        values: dict[str, sp.Expr | Generic] = dict(
            self._each("compartments", lambda node: words.get(node.text()) or self._instantaneous(node))
        )
        formulas = {name: value for name, value in values.items() if not isinstance(value, Generic)}
        uses = {name: {symbol.name for symbol in value.free_symbols} for name, value in formulas.items()}
        for name in self._in_order(uses, "compartments"):
            used = {other: values[other] for other in uses[name] & formulas.keys()}
            if used:
                inner = {sp.Symbol(other): value for other, value in used.items()}
                node = self._sections["compartments"][name]
                with self._mistakes.noted(node.place):
                    tree = self._tree(node)
                    scope = {n: self._scope[n].xreplace(inner) for n in tree.names() if n in self._scope}
                    values[name] = expression(tree, scope)
        return values

    def _instantaneous(self, node: Node) -> sp.Expr:
        """An expression of the present state, which a flow's count is not."""
        value = expression(self._tree(node), self._scope)
        if flows := {symbol.name for symbol in value.free_symbols} & self._sections["flows"].keys():
            raise InputError(
                f"uses {quoted(min(flows))}, a flow's count between data rows, which only `observe` can use. "
                "Write the flow's rate times its source instead."
            )
        return value

    def _flow(self, node: Node, dynamics: str) -> Flow:
        mistakes = self._mistakes
        fields = node.fields(KEYS["flow"], mistakes)
        ends: dict[str, str] = {}
        for key in ("from", "to"):
            if key in fields and fields[key].value is not None:
                with mistakes.noted():
                    ends[key] = fields[key].choice(self._sections["compartments"])
        formulas = {}
        for key in ("rate", "dispersion", "noise"):
            if key in fields:
                with mistakes.noted(fields[key].place):
                    formulas[key] = self._instantaneous(fields[key])
        if len(fields) == len(node.entries()):
            if "rate" not in fields:
                mistakes.add("has no rate. Add `rate:`, per head of `from`.", node.place)
            if all(key not in fields or fields[key].value is None for key in ("from", "to")):
                mistakes.add("has neither `from` nor `to`. Give one or both.", node.place)
        if len(ends) == 2 and ends["from"] == ends["to"]:
            mistakes.add("goes from a compartment to itself. Change `from` or `to`.", node.place)
        poisson = "draw" in fields and fields["draw"].choice(CHOICES["draw"]) == "poisson"
        dispersion, noise = (None if formulas.get(key) == 0 else formulas.get(key) for key in ("dispersion", "noise"))
        if dynamics == "gillespie" and (poisson or dispersion is not None or noise is not None):
            mistakes.add(
                "draw, dispersion and noise alter the draw of a time step, and gillespie has none. "
                "Remove them, or use `dynamics: binomial`.",
                node.place,
            )
        return Flow(ends.get("from"), ends.get("to"), formulas.get("rate", sp.S.Zero), poisson, dispersion, noise)

    def _stream(self, node: Node, window: Window | None) -> Stream:
        if isinstance(node.value, dict):
            fields = node.fields(KEYS["stream"], self._mistakes)
            window = quantities.read_window(fields["window"]) if "window" in fields else window
            if "distribution" not in fields:
                raise InputError("has no distribution. Add one, such as `distribution: poisson(infection)`.")
            node = fields["distribution"]
        tree = self._tree(node)
        if tree.kind != "call" or tree.word in FUNCTIONS:
            return Stream("exact", (expression(tree, self._scope),), window)
        if tree.word not in DISTRIBUTIONS:
            remedy = suggestion(tree.word, [*DISTRIBUTIONS, *FUNCTIONS])
            raise InputError(f"unknown distribution {quoted(tree.word)}. {remedy}")
        arguments = call_arguments(tree, DISTRIBUTIONS[tree.word])
        return Stream(tree.word, tuple(expression(argument, self._scope) for argument in arguments), window)
