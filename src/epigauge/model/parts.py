"""A model and its parts. Every name stands in expressions as `sympy.Symbol(name)`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from enum import Enum

import sympy as sp

from epigauge.common.document import Node
from epigauge.common.errors import Place
from epigauge.common.files import fingerprint
from epigauge.model.noise import Noise
from epigauge.model.priors import Prior

DAYS_IN_UNIT = {"day": 1.0, "week": 7.0, "year": 365.25}
DISTRIBUTIONS = {
    "normal": ("mean", "sd"),
    "lognormal": ("meanlog", "sdlog"),
    "poisson": ("mean",),
    "negbin": ("mean", "size"),
    "binomial": ("n", "p"),
    "betabinomial": ("n", "p", "rho"),
}

Window = str | float  # "row", "last", or a length of time


class Generic(Enum):
    """Stands in place of a number, for structural questions."""

    KNOWN = "known"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Clock:
    step: float = 1.0
    step_is_default: bool = True
    start: float | date | None = None
    unit: str = "day"
    unit_is_default: bool = True


@dataclass(frozen=True)
class Parameter:
    """It is `unknown` if it has a prior or a grid, or is declared so."""

    value: float | None = None
    prior: Prior | None = None
    grid: tuple[float, ...] | None = None
    unknown: bool = False


@dataclass(frozen=True)
class Input:
    default: float | None  # None: it has no value but a table's
    linear: bool = False


@dataclass(frozen=True)
class Flow:
    source: str | None
    target: str | None
    rate: sp.Expr  # per head of the source; without one, the total
    poisson: bool = False
    dispersion: sp.Expr | None = None
    noise: sp.Expr | None = None

    @property
    def total_rate(self) -> sp.Expr:
        return self.rate if self.source is None else self.rate * sp.Symbol(self.source)


@dataclass(frozen=True)
class Stream:
    """An observed series. In its arguments a flow's symbol is that flow's count over the window."""

    distribution: str  # a key of DISTRIBUTIONS, or "exact" for a bare expression
    arguments: tuple[sp.Expr, ...]
    window: Window | None = None  # None: "row", by default and not by choice

    @property
    def centre(self) -> sp.Expr:
        """The mean; for a lognormal, the median."""
        if self.distribution in ("binomial", "betabinomial"):
            return self.arguments[0] * self.arguments[1]
        return sp.exp(self.arguments[0]) if self.distribution == "lognormal" else self.arguments[0]

    @property
    def is_count(self) -> bool:
        return self.distribution in ("poisson", "negbin", "binomial", "betabinomial")


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A parsed model file, to pass to any verb. Only `name` and `dynamics` are public.

    Definitions are written out in every expression, their own included.
    """

    name: str
    dynamics: str
    linear_hazard: bool
    time: Clock
    compartments: Mapping[str, sp.Expr | Generic]  # initial values
    parameters: Mapping[str, Parameter]
    inputs: Mapping[str, Input]
    definitions: Mapping[str, sp.Expr]
    flows: Mapping[str, Flow]
    equations: Mapping[str, sp.Expr]
    streams: Mapping[str, Stream]
    document: Node = field(compare=False)
    noise: Noise = field(default_factory=Noise)  # a simulation's, not the file's

    def __repr__(self) -> str:
        unknown = [name for name, parameter in self.parameters.items() if parameter.unknown]
        parts = {"compartments": self.compartments, "unknown": unknown, "observed": self.streams}
        described = "".join(f"; {label}: {', '.join(names)}" for label, names in parts.items() if names)
        return f"<Model {self.name} ({self.dynamics}){described}>"

    @property
    def is_stochastic(self) -> bool:
        return self.dynamics in ("binomial", "gillespie")

    @property
    def fingerprint(self) -> str:
        """A hash of what the file says, whatever its comments, quotes and layout."""
        return fingerprint(_texts(self.document))

    def place(self, *keys: str) -> Place:
        return self.document.place_of(keys)

    def derivatives(self) -> dict[str, sp.Expr]:
        """The rate equations, whether the model gives them or its flows."""
        result = {name: self.equations.get(name, sp.S.Zero) for name in self.compartments}
        for flow in self.flows.values():
            if flow.source is not None:
                result[flow.source] -= flow.total_rate
            if flow.target is not None:
                result[flow.target] += flow.total_rate
        return result

    def direct_streams(self) -> dict[str, str]:
        """For each compartment that a stream observes as it is, the first such stream."""
        centres = {name: stream.centre for name, stream in reversed(list(self.streams.items()))}
        return {c.name: name for name, c in centres.items() if c.is_Symbol and c.name in self.compartments}

    def flows_in(self, *expressions: sp.Expr) -> list[str]:
        """The flows whose counts the expressions use."""
        return [name for name in self.flows if any(e.has(sp.Symbol(name)) for e in expressions)]

    def expressions(self) -> Iterator[sp.Expr]:
        yield from (value for value in self.compartments.values() if not isinstance(value, Generic))
        yield from self.definitions.values()
        yield from self.equations.values()
        for flow in self.flows.values():
            yield from (part for part in (flow.rate, flow.dispersion, flow.noise) if part is not None)
        for stream in self.streams.values():
            yield from stream.arguments


def _texts(node: Node) -> object:
    if isinstance(node.value, dict):
        return {key: _texts(child) for key, child in node.value.items()}
    if isinstance(node.value, list):
        return [_texts(child) for child in node.value]
    return node.value and "".join(node.value.split())
