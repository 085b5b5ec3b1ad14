"""Counter-based random numbers: a draw is a pure function of a key and the particle's number.

So no result depends on threads, blocks or the order of work. The particles under one key get consecutive
outputs of SplitMix64 (Steele, Lea and Flood 2014), and keys are derived through the same mixing function.
"""

import math

import numpy as np

from epigauge.engine.kernel.jit import inlined, subroutine
from epigauge.engine.kernel.maths import cos, finite_log1p, positive_log
from epigauge.engine.kernel.packs import (
    Bits,
    Pack,
    any_lane,
    at_least,
    at_most,
    fma,
    from_bits,
    full,
    lane_numbers,
    sqrt,
    where,
)

Key = np.uint64

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MIX, _SECOND_MIX = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_BITS_OF_ONE = np.float64(1).view(np.uint64)


@inlined
def _mix(x: Bits) -> Bits:
    x = (x ^ (x >> np.uint64(30))) * _FIRST_MIX
    x = (x ^ (x >> np.uint64(27))) * _SECOND_MIX
    return x ^ (x >> np.uint64(31))


@inlined
def subkey(key: Key, index: int) -> Key:
    """A key is used either for subkeys or for draws, never both."""
    return _mix(key + np.uint64(index + 1) * _GOLDEN)


@inlined
def one_uniform(key: Key, index: int) -> float:
    return (np.float64(subkey(key, index) >> np.uint64(12)) + 0.5) * 2.0**-52


@inlined
def uniform(key: Key, first: int) -> Pack:
    """For the particles from `first` on: odd multiples of 2^-53, so that neither u nor 1 - u is 0."""
    bits = _mix(lane_numbers() * _GOLDEN + (key + np.uint64(first + 1) * _GOLDEN))
    return from_bits((bits >> 12) | _BITS_OF_ONE) - (1.0 - 2.0**-53)


@inlined
def normal(key: Key, first: int) -> Pack:
    """By the Box-Muller transform."""
    radius = sqrt(-2.0 * positive_log(uniform(subkey(key, 0), first)))
    return radius * cos(math.pi * uniform(subkey(key, 1), first))


@subroutine
def log_gamma(shape: Pack, key: Key, first: int) -> Pack:
    """The logarithm of a Gamma(shape, 1) draw (Marsaglia and Tsang 2000); -inf unless the shape is positive.

    With a small shape the draw itself would often underflow.
    """
    a = at_most(at_least(shape, 0.0), 1e300)
    is_boosted = a < 1.0
    d = where(is_boosted, a + 1.0, a) - 1 / 3
    c = 1.0 / sqrt(9.0 * d)
    result = full(0.0)
    pending = d > 0.0
    attempt = 0
    while any_lane(pending):
        attempt += 2
        z = normal(subkey(key, attempt), first)
        y = c * z
        log_cube = 3.0 * finite_log1p(y)
        log_ratio = fma(d, log_cube - y * fma(y, y + 3.0, 3.0), 0.5 * z * z)
        is_accepted = (y > -1.0) & (positive_log(uniform(subkey(key, attempt + 1), first)) < log_ratio)
        result = where(pending & is_accepted, log_cube, result)
        pending &= ~is_accepted
    result += positive_log(d)
    if any_lane(is_boosted):
        result = where(is_boosted, result + positive_log(uniform(subkey(key, 0), first)) / a, result)
    return result
