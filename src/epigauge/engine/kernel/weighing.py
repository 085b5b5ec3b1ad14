"""What a filter does once every particle has its weight. Sums go span by span, so a team's size changes no bit."""

import math

from epigauge.engine.kernel import resampling
from epigauge.engine.kernel.jit import exported, inlined
from epigauge.engine.kernel.maths import bounded_exp
from epigauge.engine.kernel.packs import at_least, fma, full, lane_max, lane_sum, load, store
from epigauge.engine.kernel.randomness import Key
from epigauge.engine.kernel.team import meet, own_particles
from epigauge.engine.layout import LANES, SPAN, History, Integers2, Resampling, Swarm

_LARGEST, _SUM, _SQUARES, _DUE = range(4)  # the rows of swarm.tallies


@inlined
def reweigh(swarm: Swarm, row: int, key: Key) -> float:
    """Normalise the weights, choose the next row's ancestors, and return the log of the mean weight."""
    size, (first, end) = swarm.size, own_particles(swarm)
    top = _largest_log_weight(swarm, first, end)
    if top == -math.inf:
        swarm.terms[row], swarm.ess[row] = top, 0.0
        return top
    total, squares = _exponentiated(swarm, top, first, end)
    term, ess = top + math.log(total / size), total * total / squares
    swarm.terms[row], swarm.ess[row] = term, ess
    if ess < swarm.ess_threshold * size:
        _resample(swarm, total, key, first, min(end, size))
        for i in range(first, end, LANES):
            store(swarm.log_weights, i, 0.0)
    else:
        for i in range(first, min(end, size)):
            swarm.ancestors[i] = i
        for i in range(first, end, LANES):
            store(swarm.log_weights, i, load(swarm.log_weights, i) - term)
    for i in range(size, end):
        swarm.ancestors[i] = swarm.ancestors[size - 1]
    return term


@exported
def trace_back(history: History, lineages: Integers2, begin: int, end: int) -> None:
    """Given the particles at row `end` - 1, fill in their ancestors at the rows from `begin`."""
    for row in range(end - 2, begin - 1, -1):
        for path in range(lineages.shape[1]):
            lineages[row, path] = history[row, lineages[row + 1, path]]


@inlined
def _largest_log_weight(swarm: Swarm, first: int, end: int) -> float:
    largest = full(-math.inf)
    for i in range(first, end, LANES):
        largest = at_least(load(swarm.log_weights, i), largest)
    top = lane_max(largest)
    if swarm.members > 1:
        swarm.tallies[_LARGEST, swarm.member] = top
        meet(swarm)
        for member in range(swarm.members):
            top = max(top, swarm.tallies[_LARGEST, member])
    return top


@inlined
def _exponentiated(swarm: Swarm, top: float, first: int, end: int) -> tuple[float, float]:
    """Fill in the weights, and return their sum and that of their squares."""
    for begin in range(first, end, SPAN):
        sums, squares = full(0.0), full(0.0)
        for i in range(begin, min(begin + SPAN, end), LANES):
            weight = bounded_exp(load(swarm.log_weights, i) - top)
            store(swarm.weights, i, weight)
            sums += weight
            squares = fma(weight, weight, squares)
        swarm.tallies[_SUM, begin // SPAN], swarm.tallies[_SQUARES, begin // SPAN] = lane_sum(sums), lane_sum(squares)
    meet(swarm)
    total = total_squares = 0.0
    for span in range(swarm.tallies.shape[1]):
        total += swarm.tallies[_SUM, span]
        total_squares += swarm.tallies[_SQUARES, span]
    return total, total_squares


@inlined
def _resample(swarm: Swarm, total: float, key: Key, first: int, end: int) -> None:
    """In a team each member finds the parents of its own particles; for the other schemes, one does it all."""
    size, weights = swarm.size, swarm.weights
    if swarm.members == 1 or swarm.resampling != Resampling.SYSTEMATIC:
        if swarm.member == 0:
            resampling.resample(swarm.resampling, weights, total, size, key, swarm.ancestors, swarm.scratch)
        meet(swarm)
        return
    for begin in range(first, end, SPAN):
        swarm.tallies[_DUE, begin // SPAN] = resampling.total_due(weights, size / total, begin, min(begin + SPAN, size))
    meet(swarm)
    resampling.clear(swarm.ancestors, first, end)
    reach = resampling.first_reach(key)
    for begin in range(0, size, SPAN):
        following = reach + swarm.tallies[_DUE, begin // SPAN]
        if following >= first * resampling.UNIT and reach < end * resampling.UNIT:
            parents = (begin, min(begin + SPAN, size))
            resampling.mark_evenly(weights, size / total, reach, parents, (first, end), swarm.ancestors, swarm.scratch)
        reach = following
    resampling.fill(swarm.ancestors, first, end)
