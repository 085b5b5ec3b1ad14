"""The four resampling schemes. Each gives particle i size × wᵢ / Σw offspring on average, and none if wᵢ = 0.

A scheme writes each parent's number at the place of its first child; a running maximum fills in the rest.
"""

import math

import numpy as np

from epigauge.engine.kernel.jit import exported, inlined
from epigauge.engine.kernel.maths import positive_log
from epigauge.engine.kernel.packs import at_most, floor, full, last_lane, load, running_max, running_sum, store
from epigauge.engine.kernel.randomness import Key, one_uniform, uniform
from epigauge.engine.layout import LANES, Integers, Reals, Resampling

_UNIT = 2.0**28


@exported
def resample(
    scheme: int, weights: Reals, total: float, size: int, key: Key, ancestors: Integers, scratch: Reals
) -> None:
    """`ancestors` and `scratch` need room for a pack beyond `size`."""
    for i in range(0, size + 1, LANES):
        store(ancestors, i, 0.0)  # whose bits are those of the integer 0
    scale = size / total
    if scheme == Resampling.SYSTEMATIC:
        _systematic(weights, scale, size, key, ancestors, scratch)
    elif scheme == Resampling.STRATIFIED:
        _stratified(weights, scale, size, key, ancestors, scratch)
    else:
        _multinomial(weights, scale, size, key, ancestors, scratch, scheme == Resampling.RESIDUAL)
    latest = full(0.0)
    for i in range(0, size, LANES):
        parents = running_max(load(ancestors, i), latest)
        store(ancestors, i, parents)
        latest = last_lane(parents)


@inlined
def _mark(ancestors: Integers, size: int, parent: int, begin: int, end: int) -> None:
    """Without a branch: a childless parent is written to the spare place at the end."""
    ancestors[np.uint64(min(begin, size) if end > begin else size)] = parent


@inlined
def _systematic(weights: Reals, scale: float, size: int, key: Key, ancestors: Integers, places: Reals) -> None:
    """In fixed point, where sums are exact in any order: each due is rounded up, by under 2^-28 of a child.

    So the last end is never short of `size`, and a parent with no child is overwritten by the next.
    """
    reach = full(math.floor(one_uniform(key, 0) * _UNIT))
    for i in range(0, size, LANES):
        due = -floor(load(weights, i) * (-scale * _UNIT))
        ends = reach + running_sum(due)
        first_child, reach = floor((ends - due) * (1 / _UNIT)), last_lane(ends)
        store(places, i, at_most(first_child, size) + 2.0**52)
    for i in range(size):
        ancestors[np.float64(places[i]).view(np.uint64) & np.uint64(2**32 - 1)] = i


@inlined
def _stratified(weights: Reals, scale: float, size: int, key: Key, ancestors: Integers, points: Reals) -> None:
    for i in range(0, size + 1, LANES):
        store(points, i, uniform(key, i))
    reach, begin = 0.0, 0
    for i in range(size):
        reach += weights[i] * scale
        stratum = min(int(reach), size)
        end = stratum + (points[stratum] < reach - stratum)
        _mark(ancestors, size, i, begin, end)
        begin = end


@inlined
def _multinomial(
    weights: Reals, scale: float, size: int, key: Key, ancestors: Integers, points: Reals, is_residual: bool
) -> None:
    """Residual resampling gives each parent the whole part of its due, and draws only the fractions."""
    drawn = size
    if is_residual:
        for i in range(size):
            drawn -= int(weights[i] * scale)
    drawn = max(drawn, 0)
    # Partial sums of exponentials, over their total, are sorted uniforms.
    for i in range(0, drawn + 1, LANES):
        store(points, i, -positive_log(uniform(key, i)))
    for i in range(drawn):
        points[i + 1] += points[i]
    spacing = points[drawn] / max(drawn, 1)
    reach, begin, taken = 0.0, 0, 0
    for i in range(size):
        due = weights[i] * scale
        certain = math.floor(due) if is_residual else 0
        reach += (due - certain) * spacing
        end = begin + certain
        while taken < drawn and points[taken] < reach:
            taken += 1
            end += 1
        _mark(ancestors, size, i, begin, end)
        begin = end
