"""The exact jump process: Gillespie's direct method, with thinning where rates change with time."""

import math
from functools import reduce
from itertools import accumulate

from epigauge.engine.layout import Op
from epigauge.engine.lowering.deterministic import total_rates
from epigauge.engine.lowering.dynamics import Fault, Motion, Situation
from epigauge.engine.lowering.graph import Level, Value, ancestry

MOST_EVENTS = 10_000_000  # in one segment

Range = tuple[Value, Value]


def gillespie(situation: Situation) -> Motion:
    """One candidate event, drawn at a rate that bounds the true one until the horizon."""
    model, graph, end = situation.model, situation.graph, situation.given("to")
    clock, pace, attempts = (graph.variable(Level.PARTICLE) for _ in range(3))
    rates = total_rates(situation, situation.formulas_at(clock), 1.0, is_checked=True)
    total = bound = graph.total(list(rates.values()))
    horizon, is_timed = end, clock in set(ancestry([total]))
    if is_timed:
        reach = (clock + pace).at_most(end)
        bound = _range(total, clock, reach)[1]
        # Where the bound is infinite or wasteful, stand still and try a nearer horizon.
        is_usable = bound * (reach - clock) <= 10.0 + 4.0 * total * (reach - clock)
        horizon = is_usable.choose(reach, clock)
        bound = is_usable.choose(bound, 0.0)
    bound = (bound > 0.0).choose(bound, 0.0)
    candidate = clock - graph.draw(Op.UNIFORM).log() / bound
    arrival = candidate.at_most(horizon)
    step = {clock: arrival, attempts: attempts + 1.0}
    if is_timed:
        rates = total_rates(situation, situation.formulas_at(arrival), 1.0, is_checked=False)
        step[pace] = is_usable.choose((2.0 * pace).at_most(model.time.step), 0.25 * pace)

    point = (candidate < horizon).choose(graph.draw(Op.UNIFORM) * bound, math.inf)
    passed = [point < partial for partial in accumulate(rate.at_least(0.0) for rate in rates.values())]
    fired = {name: now - before for name, now, before in zip(rates, passed, [graph.constant(0), *passed], strict=False)}
    too_many = Fault(
        model.place("flows"),
        f"gillespie needs over {MOST_EVENTS:,} events between two rows",
        "Use `dynamics: binomial` for a population this large.",
    )
    situation.checks.require(MOST_EVENTS - attempts.at_least(total * (horizon - clock)), too_many, end - clock)
    on_open = {
        clock: situation.given("from"),
        attempts: graph.constant(0),
        pace: graph.constant(model.time.step),
    }
    return Motion(situation.moved(fired) | step, clock=clock, on_open=on_open)


def _range(value: Value, time: Value, until: Value) -> Range:
    """Bounds on `value` while `time` runs on to `until`, by interval arithmetic."""
    ranges = {time: (time, until)}
    for part in ancestry([value]):
        if part.op is not None and any(operand in ranges for operand in part.operands):
            ranges[part] = _propagated(part.op, *(ranges.get(o, (o, o)) for o in part.operands))
    return ranges[value]


def _hull(values: list[Value]) -> Range:
    return reduce(Value.at_most, values), reduce(Value.at_least, values)


def _propagated(op: Op, first: Range, *rest: Range) -> Range:
    low, high = first
    if op in (Op.EXP, Op.FLOOR, Op.ROUND):
        return low.apply(op), high.apply(op)
    if op in (Op.SQRT, Op.LOG):
        return low.at_least(0.0).apply(op), high.at_least(0.0).apply(op)
    if op in (Op.SIN, Op.COS):  # their slopes are at most 1
        middle, radius = ((low + high) * 0.5).apply(op), (high - low) * 0.5
        return (middle - radius).at_least(-1.0), (middle + radius).at_most(1.0)
    if op == Op.ABSOLUTE:
        return low.at_least(-high).at_least(0.0), high.at_least(-low)
    other_low, other_high = rest[0]
    if op in (Op.ADD, Op.MINIMUM, Op.MAXIMUM):
        return low.apply(op, other_low), high.apply(op, other_high)
    if op == Op.SUBTRACT:
        return low - other_high, high - other_low
    if op in (Op.LESS, Op.LESS_OR_EQUAL):
        return high.apply(op, other_low), low.apply(op, other_high)
    if op == Op.EQUAL:
        return low.equals(other_high) * high.equals(other_low), (low <= other_high) * (other_low <= high)
    if op == Op.WHERE:
        is_never, is_always = low.equals(0.0) * high.equals(0.0), (low > 0.0) + (high < 0.0)
        least, most = (
            is_always.choose(yes, is_never.choose(no, either))
            for yes, no, either in zip(*rest, _hull([*rest[0], *rest[1]]), strict=True)
        )
        return least, most
    least, most = _hull(list(dict.fromkeys(a.apply(op, b) for a in first for b in rest[0])))
    if op == Op.MULTIPLY:
        return least, most
    assert op == Op.DIVIDE
    is_apart = (other_low > 0.0) + (other_high < 0.0)
    return is_apart.choose(least, -math.inf), is_apart.choose(most, math.inf)
