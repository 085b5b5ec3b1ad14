"""The local test of a model: at a generic point, and at the values that its file gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from epigauge.common.errors import listed
from epigauge.model.expressions import exact
from epigauge.model.parts import Model
from epigauge.structure.budget import Deadline, GaveUp
from epigauge.structure.local import LocalTest, local_test
from epigauge.structure.points import LARGE_PRIME, Point, Singular, random_point
from epigauge.structure.problem import Problem, pose
from epigauge.structure.system import at_start, rational_system, slope_of

_SECONDS_BEFORE_A_FIT = 3.0


@dataclass(frozen=True)
class Screening:
    problem: Problem
    test: LocalTest
    quantities: Mapping[str, sp.Expr]  # unknown parameters and all initial values, as functions of constants
    verdicts: Mapping[str, str]  # identifiable, none or unassessed

    def special_point_warnings(self, deadline: Deadline) -> list[str]:
        """What is identifiable in general may not be at the model's own values, or with constant inputs."""
        model, system, generic = self.problem.model, self.test.system, self.test.point
        defaults: dict[sp.Symbol, sp.Expr] = {}
        for name, source in model.inputs.items():
            if source.default is not None:
                symbol, value = sp.Symbol(name), exact(source.default)
                defaults |= {symbol: value, at_start(symbol): value}
                defaults[slope_of(symbol)] = value if system.discrete else sp.S.Zero
        values = {
            symbol: exact(parameter.value)
            for symbol in system.unknowns
            if (parameter := model.parameters.get(symbol.name)) and parameter.value is not None
        }
        inputs = listed(name for name, source in model.inputs.items() if source.default is not None)
        warnings, seen = [], {name for name, verdict in self.verdicts.items() if verdict != "identifiable"}
        for own, given, sentence in (
            (defaults, defaults, "If no table makes {1} vary, the data cannot determine {0}."),
            (
                values,
                defaults | values,
                "The model's given values are a special point: there, unlike at almost any other, the "
                "outputs do not respond at first order to some change of {0}.",
            ),
        ):
            if not own:
                continue
            try:
                point = Point(generic.prime, generic.seed, {s: generic.number(v) for s, v in given.items()})
                found = local_test(system, point, deadline).determines(list(self.quantities.values()))
            except (Singular, GaveUp):
                continue  # nothing can be said of this point
            if lost := [n for n, ok in zip(self.quantities, found, strict=True) if not ok and n not in seen]:
                seen.update(lost)
                warnings.append(
                    sentence.format(listed(n if n in model.parameters else f"{n}(0)" for n in lost), inputs)
                )
        return warnings


def screen(model: Model, seed: int, deadline: Deadline) -> Screening:
    problem = pose(model)
    system = rational_system(problem, problem.outputs)
    quantities = {symbol.name: symbol for symbol in problem.unknowns if symbol not in problem.rates}
    quantities |= {state.name: system.initial[state] for state in problem.rates}
    try:
        test = local_test(system, random_point(system, LARGE_PRIME, seed), deadline)
        found = test.determines(list(quantities.values()))
    except Singular as error:
        raise problem.refusal(
            system.readable(error.expression),
            "it is 0 at the start, and the model divides by it or takes its logarithm or root. "
            "Change the initial values, or make one `unknown`.",
        ) from None
    verdicts = {name: "identifiable" if ok else "none" for name, ok in zip(quantities, found, strict=True)}
    return Screening(problem, test, quantities, verdicts | dict.fromkeys(problem.noise_only(), "unassessed"))


def quick_check(model: Model) -> dict[str, Any]:
    """The parameters' local verdicts, and what to warn of before a fit. Of a model that cannot be analysed in a
    few seconds it says nothing."""
    deadline = Deadline(_SECONDS_BEFORE_A_FIT)
    try:
        screening = screen(model, 0, deadline)
        warnings = screening.special_point_warnings(deadline)
    except Exception:  # advice must never stop a fit
        return {"parameters": {}, "fit_warnings": []}
    verdicts = {name: verdict for name, verdict in screening.verdicts.items() if name in model.parameters}
    if lost := [name for name in model.parameters if verdicts.get(name) == "none"]:
        warnings.insert(
            0,
            f"The means of the observed streams cannot determine {listed(lost)}, however much data there is: "
            "only priors or noise can. `epigauge identify` shows what is determined, and what would help.",
        )
    return {"parameters": verdicts, "fit_warnings": warnings}
