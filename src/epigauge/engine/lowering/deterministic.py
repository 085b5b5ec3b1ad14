"""The deterministic dynamics: Euler's map, and the rate equations under error control."""

import math
from collections.abc import Mapping
from functools import reduce

from epigauge.engine.lowering.assembly import Assignments
from epigauge.engine.lowering.dynamics import Fault, Motion, Situation
from epigauge.engine.lowering.formulas import Formulas
from epigauge.engine.lowering.graph import Level, Term, Value, ancestry

RELATIVE_TOLERANCE = 1e-8
ABSOLUTE_TOLERANCE = 1e-12
MOST_ATTEMPTS = 100_000  # in one segment

# Dormand and Prince's pair of orders 5 and 4. The last row of the tableau gives the solution.
_TABLEAU = (
    (),
    (1 / 5,),
    (3 / 40, 9 / 40),
    (44 / 45, -56 / 15, 32 / 9),
    (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
    (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
    (35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84),
)
_NODES = (0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1)
_ERROR = (71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40)


def euler(situation: Situation) -> Motion:
    formulas = situation.formulas_at(situation.time)
    changes = _changes(situation, formulas, situation.step_length, is_checked=True)
    return Motion({variable: variable + change for variable, change in changes.items()})


def ode(situation: Situation) -> Motion:
    """One attempted step. Each particle has its own clock and pace, so its path does not depend on the others."""
    model, graph = situation.model, situation.graph
    clock, pace, attempts = (graph.variable(Level.PARTICLE) for _ in range(3))
    left = situation.given("to") - clock
    length = pace.at_most(left)

    slopes: list[Assignments] = []
    point: Assignments = {variable: variable for variable in situation.state.values()}
    for node, row in zip(_NODES, _TABLEAU, strict=True):
        if row:
            point = {v: v + length * _combined(row, slopes, v) for v in slopes[0]}
            # A flow takes no more than there is: only the solver's error could make a compartment negative.
            point |= {v: point[v].at_least(0.0) for v in situation.state.values() if model.flows}
        formulas = situation.formulas_at(clock + length * node if node else clock)
        formulas = formulas.given({name: point[variable] for name, variable in situation.state.items()})
        slopes.append(_changes(situation, formulas, 1.0, is_checked=not row))

    errors = [
        abs(_combined(_ERROR, slopes, v)) / (ABSOLUTE_TOLERANCE + RELATIVE_TOLERANCE * abs(v).at_least(abs(point[v])))
        for v in point
    ]
    error = length * reduce(Value.at_least, errors)
    error = (error < 1e300).choose(error, 1e300)
    # No step is short enough for a jump in a rate that starts from nothing, so the shortest is always taken.
    shortest = 1e-13 * abs(clock).at_least(1.0)
    is_accepted = (error <= 1.0).at_least((length <= shortest) * (error < 1e300))
    proposed = (length * (0.9 * (-0.2 * error.log()).exp()).at_least(0.1).at_most(5.0)).at_least(shortest)
    reaches_end = is_accepted * (left <= pace)
    next_pace = reaches_end.choose(proposed.at_least(pace), proposed)
    if _depends_on_time(situation):
        next_pace = next_pace.at_most(model.time.step)  # or a quiet spell could stride over a short pulse
    stalled = Fault(
        model.place("equations" if model.equations else "flows"),
        f"the solver needs over {MOST_ATTEMPTS:,} steps between two rows",
        "The solution may grow without bound, or the rates may differ too widely: check the parameters' values.",
    )
    situation.checks.require(MOST_ATTEMPTS - attempts, stalled, left)
    step = {variable: is_accepted.choose(value, variable) for variable, value in point.items()}
    step[clock] = reaches_end.choose(situation.given("to"), clock + is_accepted * length)
    step |= {pace: left.choose(next_pace, pace), attempts: attempts + 1.0}
    return Motion(
        step,
        clock=clock,
        on_start={pace: graph.constant(min(0.01, model.time.step))},
        on_open={clock: situation.given("from"), attempts: graph.constant(0)},
    )


def _combined(weights: tuple[float, ...], slopes: list[Assignments], variable: Value) -> Value:
    return variable.graph.total([w * slope[variable] for w, slope in zip(weights, slopes, strict=True) if w])


def _depends_on_time(situation: Situation) -> bool:
    model, time = situation.model, situation.graph.variable(Level.SHARED)
    formulas = situation.formulas_at(time)
    rates = [*model.equations.values(), *(flow.rate for flow in model.flows.values())]
    return time in set(ancestry(list(map(formulas, rates))))


def _changes(situation: Situation, formulas: Formulas, scale: Term, is_checked: bool) -> Assignments:
    """The derivative of each compartment and counter, times `scale`."""
    model, graph = situation.model, situation.graph
    if model.equations:
        changes = {name: formulas(equation) * scale for name, equation in model.equations.items()}
        for name, change in changes.items() if is_checked else ():
            fault = Fault(model.place("equations", name), f"the derivative of {name} is infinite or not a number")
            situation.checks.require(abs(change), fault)
        return {situation.state[name]: change for name, change in changes.items()}
    totals = total_rates(situation, formulas, scale, is_checked)
    gains: dict[str | None, list[Value]] = {name: [] for name in (None, *model.compartments)}
    losses: dict[str | None, list[Value]] = {name: [] for name in gains}
    for name, flow in model.flows.items():
        gains[flow.target].append(totals[name])
        losses[flow.source].append(totals[name])
    net = {v: graph.total(gains[name]) - graph.total(losses[name]) for name, v in situation.state.items()}
    return net | {counter: totals[name] for name, counter in situation.counters.items()}


def total_rates(situation: Situation, formulas: Formulas, scale: Term, is_checked: bool) -> Mapping[str, Value]:
    """People moved per unit of time, times `scale`. An empty source gives zero, whatever its rate."""
    totals = {}
    for name, flow in situation.model.flows.items():
        rate = formulas.scaled(flow.rate, scale)
        people = situation.graph.constant(1) if flow.source is None else formulas.names[flow.source]
        if is_checked:
            situation.require_rate(name, rate, people)
        if rate.level <= Level.SETUP:  # then the guard can be hoisted: a rate that is not finite is a fault anyway
            totals[name] = (abs(rate) < math.inf).choose(rate, 0.0) * people
        else:
            totals[name] = people.choose(rate * people, 0.0)
    return totals
