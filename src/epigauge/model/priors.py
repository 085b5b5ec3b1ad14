"""Prior distributions."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from epigauge.common.errors import InputError

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray

FAMILIES = {
    "uniform": ("low", "high"),
    "loguniform": ("low", "high"),
    "normal": ("mean", "sd"),
    "halfnormal": ("sd",),
    "lognormal": ("meanlog", "sdlog"),
    "gamma": ("shape", "rate"),
    "exponential": ("rate",),
    "beta": ("a", "b"),
}
_POSITIVE_ARGUMENTS = ("sd", "sdlog", "shape", "rate", "a", "b")


@dataclass(frozen=True)
class Prior:
    """A family of `FAMILIES`, cut to the interval from `low` to `high`."""

    family: str
    arguments: tuple[float, ...]
    low: float
    high: float

    def __str__(self) -> str:
        whole = f"{self.family}({', '.join(f'{argument:g}' for argument in self.arguments)})"
        is_cut = (self.low, self.high) != _support(self.family, self.arguments)
        return f"{whole} cut to [{self.low:g}, {self.high:g}]" if is_cut else whole

    def quantile(self, probability: "ArrayLike") -> "NDArray[np.float64]":
        import numpy as np

        whole, share = self._uncut(), np.asarray(probability)
        if whole.cdf(self.low) > 0.5:  # in the upper tail the CDF has no digits left
            values = whole.isf((1 - share) * whole.sf(self.low) + share * whole.sf(self.high))
        else:
            values = whole.ppf((1 - share) * whole.cdf(self.low) + share * whole.cdf(self.high))
        return np.clip(values, self.low, self.high)

    def log_density(self, value: "ArrayLike") -> "NDArray[np.float64]":
        import numpy as np

        whole, at = self._uncut(), np.asarray(value)
        mass = self._mass(self.low, self.high)
        return np.where((self.low <= at) & (at <= self.high), whole.logpdf(at) - math.log(mass), -np.inf)

    def probability(self, low: float, high: float) -> float:
        return self._mass(max(low, self.low), min(high, self.high)) / self._mass(self.low, self.high)

    def _mass(self, low: float, high: float) -> float:
        whole = self._uncut()
        return float(max(whole.cdf(high) - whole.cdf(low), whole.sf(low) - whole.sf(high)))

    def _uncut(self) -> Any:
        from scipy import stats

        first, second = self.arguments[0], self.arguments[-1]
        return {
            "uniform": lambda: stats.uniform(first, second - first),
            "loguniform": lambda: stats.loguniform(first, second),
            "normal": lambda: stats.norm(first, second),
            "halfnormal": lambda: stats.halfnorm(scale=first),
            "lognormal": lambda: stats.lognorm(second, scale=math.exp(first)),
            "gamma": lambda: stats.gamma(first, scale=1 / second),
            "exponential": lambda: stats.expon(scale=1 / first),
            "beta": lambda: stats.beta(first, second),
        }[self.family]()


def make_prior(family: str, arguments: tuple[float, ...], least: float = -math.inf, most: float = math.inf) -> Prior:
    for name, value in zip(FAMILIES[family], arguments, strict=True):
        if value <= 0 and (name in _POSITIVE_ARGUMENTS or family == "loguniform"):
            raise InputError(f"{family}'s {name} is {value:g}. It must be above 0.")
        if name == "meanlog" and abs(value) > 700:
            raise InputError(f"meanlog is {value:g}. Give the logarithm of the median, not the median.")
    low, high = _support(family, arguments)
    if low >= high:
        raise InputError(f"{family}'s low, {low:g}, must be below its high, {high:g}.")
    if max(low, least) >= min(high, most):
        raise InputError(f"min and max leave nothing of the prior's range, {low:g} to {high:g}. Widen them.")
    return Prior(family, arguments, max(low, least), min(high, most))


def _support(family: str, arguments: tuple[float, ...]) -> tuple[float, float]:
    if family in ("uniform", "loguniform"):
        return arguments[0], arguments[1]
    return {"normal": (-math.inf, math.inf), "beta": (0.0, 1.0)}.get(family, (0.0, math.inf))
