"""The log-likelihood at the model's own values, with its Monte Carlo error."""

import math
from collections import Counter

import numpy as np
import pandas as pd

from epigauge.common.seeds import derived_seed
from epigauge.common.threads import parallel_map, stop_if_abandoned
from epigauge.engine.diagnosis import explain_failure, fault_warning
from epigauge.engine.filter import ParticleFilter, check_effort
from epigauge.engine.kernel.jit import stopwatch
from epigauge.engine.layout import Reals
from epigauge.engine.lowering.dynamics import Fault
from epigauge.engine.simulation import step_warnings
from epigauge.infer.settings import LoglikSettings
from epigauge.infer.states import row_labels
from epigauge.infer.task import Task, require_noise
from epigauge.results.likelihood import Likelihood


def estimate_likelihood(task: Task, settings: LoglikSettings) -> Likelihood:
    problem = task.problem
    require_noise(problem)
    repeats = settings.repeats if problem.model.is_stochastic else 1
    seeds = [derived_seed(task.seed, "repeat", index) for index in range(repeats)]
    check_effort(problem, settings.particles * repeats if problem.model.is_stochastic else 1, "particles")
    workers = min(task.threads, repeats)
    manner = (settings.particles, settings.resampling, settings.ess_threshold)
    filters = [ParticleFilter(problem, *manner, threads=task.threads // workers) for _ in range(workers)]
    estimates = np.empty(repeats)
    first: dict[str, Reals] = {}

    def run_share(worker: int) -> None:
        own = filters[worker]
        for index in range(worker, repeats, len(filters)):
            stop_if_abandoned()
            estimates[index] = own.log_likelihood((), seeds[index])
            task.progress("filtering", (index + 1) / repeats)
            if index == 0:
                reached = np.cumsum(own.swarm.ess == 0) - (own.swarm.ess == 0) == 0
                first.update(loglik=np.where(reached, own.swarm.terms, np.nan), ess=own.swarm.ess.copy())

    elapsed = stopwatch()
    parallel_map(run_share, range(len(filters)), task.threads)
    seconds = elapsed()

    warnings = [*problem.warnings(), *step_warnings(problem)]
    faults: Counter[Fault] = Counter()
    for own in filters:
        faults.update({fault: count for fault, count, _ in own.faults()})
    warnings += [fault_warning(f, faults[f], "particle(s)") for f in problem.program.faults if f in faults]
    failed = np.flatnonzero(estimates == -math.inf)
    if len(failed):
        share = "" if len(failed) == repeats else f" (in {len(failed)} of {repeats} repeats)"
        warnings.append(explain_failure(filters[0], (), seeds[failed[0]]) + share)
    loglik = log_mean_exp(estimates)
    se, sd = _errors(estimates) if problem.model.is_stochastic else (0.0, 0.0)
    if sd > 2:
        warnings.append(
            f"the repeats scatter with an sd of {sd:.2g}, so loglik is likely too low. Use more --particles."
        )
    rows = pd.concat([row_labels(problem), pd.DataFrame(first)], axis=1)
    return Likelihood(loglik, se, sd, seconds, task.seed, tuple(warnings), estimates, rows)


def log_mean_exp(logarithms: Reals) -> float:
    return float(np.logaddexp.reduce(logarithms) - math.log(len(logarithms)))


def _errors(estimates: Reals) -> tuple[float, float]:
    """The jackknife standard error of the log of the mean likelihood, and the sd of one estimate."""
    count = len(estimates)
    if np.isfinite(estimates).sum() < 2:
        return math.nan, math.nan
    before = np.logaddexp.accumulate(np.concatenate([[-np.inf], estimates[:-1]]))
    after = np.logaddexp.accumulate(np.concatenate([[-np.inf], estimates[:0:-1]]))[::-1]
    se = math.sqrt((count - 1) * np.logaddexp(before, after).var())
    return se, float(estimates.std(ddof=1)) if np.isfinite(estimates).all() else math.nan
