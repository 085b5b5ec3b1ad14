"""Draws from, and log densities of, the distributions that flows and observations use."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from epigauge.engine.layout import Op
from epigauge.engine.lowering.dynamics import NOT_AN_AMOUNT
from epigauge.engine.lowering.graph import Term, Value

_IMPOSSIBLE = -math.inf


def binomial_draw(n: Value, p: Value) -> Value:
    return n.graph.draw(Op.UNIFORM).apply(Op.BINOMIAL, n, p)


def poisson_draw(mean: Value) -> Value:
    return mean.graph.draw(Op.UNIFORM).apply(Op.POISSON, mean)


def gamma_draw(shape: Value) -> Value:
    return shape.graph.draw(Op.GAMMA, shape)


def scattered_chance(p: Value, rho: Value) -> Value:
    """The chance behind a beta-binomial with correlation rho: p itself at 0; 0 or 1 from 1 on."""
    graph, size = p.graph, 1.0 / rho - 1.0
    # A large shape keeps the lanes that will not use their draw off the sampler's slow path.
    is_used = (rho > 0.0) * (size > 0.0) * (p > 0.0)
    drawn = graph.draw(Op.BETA, is_used.choose(p * size, 1e6), is_used.choose((1.0 - p) * size, 1e6))
    return is_used.choose(drawn, (rho < 1.0).choose(p, graph.draw(Op.UNIFORM) < p))


def _times(count: Value, logarithm: Value) -> Value:
    """With 0 × log 0 = 0."""
    return count.choose(count * logarithm, 0.0)


def _log_rising(a: Term, count: Value) -> Value:
    return count.graph.apply(Op.LOG_RISING, a, count)


def _log_choose(n: Value, y: Value) -> Value:
    return _log_rising(n - y + 1.0, y) - _log_rising(1.0, y)


def _exact_density(y: Value, value: Value) -> Value:
    return (abs(value - y) <= 1e-9 * abs(y).at_least(1.0)).choose(0.0, _IMPOSSIBLE)


def _normal_density(y: Value, mean: Value, sd: Value) -> Value:
    z = (mean - y) * (math.sqrt(0.5) / sd)
    density = (-0.5 * math.log(2 * math.pi) - sd.log()) - z * z
    return (sd > 0.0).choose(density, _exact_density(y, mean))


def _lognormal_density(y: Value, meanlog: Value, sdlog: Value) -> Value:
    return _normal_density(y.log(), meanlog, sdlog) - y.log()


def poisson_density(y: Value, mean: Value) -> Value:
    return _times(y, mean.log()) - mean - _log_rising(1.0, y)


def _negbin_density(y: Value, mean: Value, size: Value) -> Value:
    size = size.at_most(1e18)
    ways = _log_rising(size, y) - _log_rising(1.0, y) - y * size.log()
    return ways + _times(y, mean.log()) - (size + y) * (mean / size).apply(Op.LOG1P)


def binomial_density(y: Value, n: Value, p: Value) -> Value:
    density = _log_choose(n, y) + _times(y, p.log()) + _times(n - y, (-p).apply(Op.LOG1P))
    return (y <= n).choose(density, _IMPOSSIBLE)


def _betabinomial_density(y: Value, n: Value, p: Value, rho: Value) -> Value:
    size = (1.0 / rho - 1.0).at_most(1e18)
    hits = y.choose(_log_rising(p * size, y), 0.0)
    misses = (n - y).choose(_log_rising((1.0 - p) * size, n - y), 0.0)
    scattered = (y <= n).choose(_log_choose(n, y) + hits + misses - _log_rising(size, n), _IMPOSSIBLE)
    all_or_none = (y.equals(n) * p + y.equals(0.0) * (1.0 - p)).log()
    return (rho > 0.0).choose((rho < 1.0).choose(scattered, all_or_none), binomial_density(y, n, p))


def _normal_draw(mean: Value, sd: Value) -> Value:
    return mean + sd * mean.graph.draw(Op.NORMAL)


def _negbin_draw(mean: Value, size: Value) -> Value:
    size = size.at_most(1e18)
    return poisson_draw(gamma_draw(size) * (mean / size))


@dataclass(frozen=True)
class Domain:
    """What an argument may be. `margin` is negative or not finite outside that; `tidy` rounds it into shape."""

    failure: str
    margin: Callable[[Value], Value]
    tidy: Callable[[Value], Value] = lambda x: x


_REAL = Domain("infinite or not a number", abs)
_LOGARITHM = Domain("infinite or not a number", lambda x: abs(x.at_least(-1e300)))
_AMOUNT = Domain(NOT_AN_AMOUNT, lambda x: x, lambda x: x.at_least(0.0))
_TRIALS = Domain(NOT_AN_AMOUNT, lambda x: x, lambda x: x.apply(Op.ROUND))
_POSITIVE = Domain("not above 0", lambda x: (x > 0.0) - 1.0)
_CHANCE = Domain("not between 0 and 1", lambda x: x * (1.0 - x), lambda x: x.at_least(0.0).at_most(1.0))


@dataclass(frozen=True)
class Distribution:
    domains: tuple[Domain, ...]
    density: Callable[..., Value]  # of (observed value, *arguments)
    draw: Callable[..., Value]


OBSERVATIONS = {
    "exact": Distribution((_REAL,), _exact_density, lambda value: value),
    "normal": Distribution((_REAL, _AMOUNT), _normal_density, _normal_draw),
    "lognormal": Distribution((_LOGARITHM, _AMOUNT), _lognormal_density, lambda *a: _normal_draw(*a).exp()),
    "poisson": Distribution((_AMOUNT,), poisson_density, poisson_draw),
    "negbin": Distribution((_AMOUNT, _POSITIVE), _negbin_density, _negbin_draw),
    "binomial": Distribution((_TRIALS, _CHANCE), binomial_density, binomial_draw),
    "betabinomial": Distribution(
        (_TRIALS, _CHANCE, _CHANCE),
        _betabinomial_density,
        lambda n, p, rho: binomial_draw(n, scattered_chance(p, rho)),
    ),
}
