"""Independent truth for SIAR: an enumeration for thirty people, and an extended Kalman filter for a million."""

from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy import stats
from scipy.special import gammaln

import epigauge

MODEL = Path(__file__).parents[1] / "config/models/siar.yaml"
NAMES = ("lambda", "alpha", "mu", "gamma")
TRUTH = np.array([0.2, 0.4, 0.7, 0.07])
SLIDES_START = dict(zip(NAMES, (0.1, 0.8, 0.9, 0.2), strict=True))
DAY_220 = {"N": 1_000_001, "I0": 23359, "A0": 10011, "R_start": 57464}


def seeded(symptomatic, asymptomatic):
    """The known values of an outbreak that starts with so many thousands."""
    return {"N": 10**6, "I0": 1000 * symptomatic, "A0": 1000 * asymptomatic, "R_start": 0}


def outbreaks(starts, seed):
    """Simulated frames by name, and the `set` that gives each its own start."""
    frames = {
        f"o{i}": epigauge.simulate(MODEL, 90, set=own, seed=10 * seed + i, threads=1) for i, own in enumerate(starts)
    }
    return frames, {f"o{i}:{name}": value for i, own in enumerate(starts) for name, value in own.items()}


def kappa(theta):
    return theta[0] * (theta[1] * theta[2] + 1 - theta[2]) / theta[2]


def enumerated(theta, size, start, cases, recoveries):
    """The log-likelihood, and the means of S and A at the end given the data."""
    lam, alpha, mu, gamma = theta
    mass, ill = {(start[0], start[2]): 1.0}, start[1]
    for c, r in zip(cases, recoveries, strict=True):
        after = defaultdict(float)
        for (s, a), weight in mass.items():
            p = lam * (alpha * ill + a) / size
            if c <= s:
                silent = stats.binom.pmf(np.arange(s - c + 1), s - c, p * (1 - mu) / (1 - mu * p))
                joint = np.outer(silent, stats.binom.pmf(np.arange(a + 1), a, gamma))
                joint *= weight * stats.binom.pmf(c, s, mu * p) * stats.binom.pmf(r, ill, gamma)
                for (u, gone), part in np.ndenumerate(joint):
                    after[s - c - u, a + u - gone] += part
        mass, ill = after, ill + c - r
    total = sum(mass.values())
    return np.log(total), np.array(list(mass.values())) @ np.array(list(mass)) / total


class Kalman:
    """The Gaussian likelihood of simulated frames, at many points at once."""

    def __init__(self, frames):
        self._columns = {
            name: np.array([frame[name].to_numpy(float) for frame in frames.values()]).T[:, :, None]
            for name in ("S", "I", "A", "R", "cases", "recoveries")
        }

    def __call__(self, thetas):
        lam, alpha, mu, gamma = np.atleast_2d(thetas).T
        seen = self._columns
        s, a, size = seen["S"][0], seen["A"][0], sum(seen[name][0] for name in "SIAR")
        total = ss = sa = aa = 0.0
        for ill, c in zip(seen["I"][:-1], seen["cases"][1:], strict=True):
            p = lam * (alpha * ill + a) / size
            by_s, by_a = mu * p, s * mu * lam / size
            with_s, with_a = ss * by_s + sa * by_a, sa * by_s + aa * by_a
            variance, surprise = by_s * with_s + by_a * with_a + s * mu * p * (1 - mu * p), c - s * mu * p
            total = total - (np.log(2 * np.pi * variance) + surprise**2 / variance) / 2
            s, a = s + with_s * surprise / variance - c, a + with_a * surprise / variance
            ss, sa, aa = ss - with_s**2 / variance, sa - with_s * with_a / variance, aa - with_a**2 / variance
            p = lam * (alpha * ill + a) / size
            q = p * (1 - mu) / (1 - mu * p)
            pull, noise = s * (1 - mu) / (1 - mu * p) ** 2 * lam / size, s * q * (1 - q)
            f, g, h, k = 1 - q, -pull, q, 1 - gamma + pull
            ss, sa, aa = (
                f * f * ss + 2 * f * g * sa + g * g * aa + noise,
                f * h * ss + (f * k + g * h) * sa + g * k * aa - noise,
                h * h * ss + 2 * h * k * sa + k * k * aa + noise + a * gamma * (1 - gamma),
            )
            s, a = s * (1 - q), a * (1 - gamma) + s * q
        ill, r = seen["I"][:-1], seen["recoveries"][1:]
        ways = (gammaln(ill + 1) - gammaln(r + 1) - gammaln(ill - r + 1)).sum()
        return total.sum(axis=0) + ways + r.sum() * np.log(gamma) + (ill - r).sum() * np.log1p(-gamma)

    def profile(self, alphas):
        """For each alpha, the best values and log-likelihood: Newton steps in (kappa, mu, gamma), all at once."""
        points, steps = np.tile([kappa(TRUTH), 0.7, 0.07], (len(alphas), 1)), np.array([2e-5, 1e-4, 1e-5])

        def thetas(points, alphas):
            k, mu, gamma = points.T
            return np.column_stack([k * mu / (alphas * mu + 1 - mu), alphas, mu, gamma])

        for _ in range(3):
            around = (points[:, None] + _stencil(3) * steps).reshape(-1, 3)
            heights = self(thetas(around, np.repeat(alphas, len(_stencil(3))))).reshape(len(alphas), -1)
            gradient, hessian = _derivatives(heights, 3)
            points = points - np.linalg.solve(hessian, gradient[:, :, None])[:, :, 0] * steps
        return thetas(points, alphas), self(thetas(points, alphas))

    def errors(self, theta):
        steps = np.array([1e-4, 3e-4, 1e-4, 1e-5])
        hessian = _derivatives(self(theta + _stencil(4) * steps)[None], 4)[1][0]
        return np.sqrt(np.linalg.inv(-hessian).diagonal()) * steps

    def maximum(self):
        """For data that determine alpha: the estimate and its standard errors."""
        thetas, heights = self.profile(np.linspace(0.37, 0.43, 7))
        a, b, _ = np.polyfit(thetas[:, 1], heights, 2)
        theta = self.profile(np.array([-b / (2 * a)]))[0][0]
        return theta, self.errors(theta)


def _stencil(size):
    unit = np.eye(size)
    return np.array([s * one + t * other for one in unit for other in unit for s in (1, -1) for t in (1, -1)]) / 2


def _derivatives(heights, size):
    table = heights.reshape(-1, size, size, 4)
    return np.einsum("nii->ni", table[..., 0] - table[..., 3]) / 2, table @ np.array([1, -1, -1, 1])
