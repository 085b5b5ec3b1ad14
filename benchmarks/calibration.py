"""Whether the default sampler and the forecasts are calibrated, over outbreaks drawn from the prior."""

import warnings

import numpy as np
from scipy import stats

import epigauge
from benchmarks.timing import verdict
from epigauge.common.threads import chosen_threads, parallel_map

OUTBREAKS, FITTED_ROWS, AHEAD = 200, 12, 6
MODEL = epigauge.load_model("""
time: {step: 1/2}
compartments: {S: 1990, I: 10}
parameters:
  beta: {prior: "lognormal(log(0.6), 0.25)"}
  gamma: {prior: "lognormal(log(0.3), 0.25)"}
  rho: {prior: "beta(6, 4)"}
flows:
  infection: {from: S, to: I, rate: beta * I / 2000}
  recovery: {from: I, rate: gamma}
observe:
  cases: negbin(rho * infection, 10)
""")


def trial(seed):
    """Each true value's rank among 99 well-spaced draws (Talts et al. 2018), and how the 90% bands fared."""
    random = np.random.default_rng(seed)
    truth = {name: float(parameter.prior.quantile(random.random())) for name, parameter in MODEL.parameters.items()}
    outbreak = epigauge.simulate(MODEL, FITTED_ROWS + AHEAD, set=truth, seed=seed)[["time", "cases"]]
    fit = epigauge.fit(MODEL, outbreak[: FITTED_ROWS + 1], seed=seed, threads=1)
    ranks = [(fit.sample(99)[name] < value).sum() for name, value in truth.items()]
    bands = epigauge.forecast(fit, AHEAD, seed=seed, threads=1).states.query("kind == 'predicted'")
    followed = outbreak.cases[-AHEAD:].to_numpy(float)
    return ranks, np.mean((bands.q05 <= followed) & (followed <= bands.q95)), fit.converged


def run() -> None:
    with warnings.catch_warnings(action="ignore"):
        ranks, covered, converged = zip(*parallel_map(trial, range(OUTBREAKS), chosen_threads(None)), strict=True)
    print(f"{sum(converged)} of {OUTBREAKS} fits converged")
    for name, column in zip(MODEL.parameters, np.transpose(ranks), strict=True):
        counts = np.bincount(column // 10, minlength=10)
        p = stats.chisquare(counts).pvalue
        print(f"ranks of {name} in tenths: {' '.join(map(str, counts))}; uniform with p = {p:.2f} {verdict(p > 0.01)}")
    share, error = np.mean(covered), np.std(covered) / np.sqrt(OUTBREAKS)
    print(f"90% forecast bands cover {share:.1%} ± {error:.1%}; target 85 to 95% {verdict(0.85 <= share <= 0.95)}")
