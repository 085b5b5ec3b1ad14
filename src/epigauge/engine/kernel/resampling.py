"""The four resampling schemes. Each gives particle i size × wᵢ / Σw offspring on average, and none if wᵢ = 0.

A scheme writes each parent's number at the place of its first child; a running maximum fills in the rest.
"""

import math

import numpy as np

from epigauge.engine.kernel.jit import exported, inlined
from epigauge.engine.kernel.maths import positive_log
from epigauge.engine.kernel.packs import store
from epigauge.engine.kernel.randomness import Key, one_uniform, uniform
from epigauge.engine.layout import LANES, Integers, Reals, Resampling


@exported
def resample(
    scheme: int, weights: Reals, total: float, size: int, key: Key, ancestors: Integers, scratch: Reals
) -> None:
    """`ancestors` and `scratch` need room for a pack beyond `size`."""
    for i in range(size):
        ancestors[i] = 0
    scale = size / total
    if scheme == Resampling.SYSTEMATIC:
        _systematic(weights, scale, size, key, ancestors)
    elif scheme == Resampling.STRATIFIED:
        _stratified(weights, scale, size, key, ancestors, scratch)
    else:
        _multinomial(weights, scale, size, key, ancestors, scratch, scheme == Resampling.RESIDUAL)
    parent = 0
    for i in range(size):
        parent = max(parent, ancestors[i])
        ancestors[i] = parent


@inlined
def _mark(ancestors: Integers, size: int, parent: int, begin: int, end: int) -> None:
    """Without a branch: a childless parent is written to the spare place at the end."""
    ancestors[np.uint64(min(begin, size) if end > begin else size)] = parent


@inlined
def _systematic(weights: Reals, scale: float, size: int, key: Key, ancestors: Integers) -> None:
    reach, begin = one_uniform(key, 0), 0
    for i in range(size):
        reach += weights[i] * scale
        end = int(reach)
        _mark(ancestors, size, i, begin, end)
        begin = end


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
