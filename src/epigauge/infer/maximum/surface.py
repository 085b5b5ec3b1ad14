"""The log-likelihood at many points: exact for a deterministic model, estimated by filters for a stochastic one."""

import copy
import math
from itertools import pairwise

import numpy as np

from epigauge.common.threads import parallel_map, stop_if_abandoned
from epigauge.engine.filter import NO_OUTPUTS, ParticleFilter, make_swarm
from epigauge.engine.kernel.filtering import filter_rows
from epigauge.engine.layout import LANES, Reals
from epigauge.engine.lowering.compiler import compile_model
from epigauge.infer.likelihood import log_mean_exp
from epigauge.infer.maximum.coordinates import Coordinates
from epigauge.infer.task import Task

FEWEST_PARTICLES = 4 * LANES
_MOST_CHOSEN_PARTICLES = 20_000
_MOST_FILTER_WORK = 1.5e7  # about a twentieth of a second
_ESS_THRESHOLD = 0.7


class Surface:
    """It has its own memory and random numbers: `fork` gives another thread a copy."""

    def __init__(self, task: Task) -> None:
        self.task, self.problem = task, task.problem
        self.coordinates = Coordinates(task.priors())
        self.is_noisy = self.problem.model.is_stochastic
        self.varying = compile_model(self.problem.model, self.problem.timeline, varying=self.problem.free)
        self.random = task.random("surface")
        self.threads = task.threads
        self.resize(FEWEST_PARTICLES)

    def fork(self, *purpose: str | int, threads: int = 1, particles: int | None = None) -> "Surface":
        other = copy.copy(self)
        other.random, other.threads = self.task.random(*purpose), threads
        other.resize(particles or self.particles)
        return other

    def resize(self, particles: int) -> None:
        self.filters = [
            ParticleFilter(self.problem, particles, ess_threshold=_ESS_THRESHOLD) for _ in range(self.threads)
        ]
        self.particles = self.filters[0].swarm.size

    def __call__(self, points: Reals) -> Reals:
        stop_if_abandoned()
        values = self.coordinates.constrained(points)
        return self._filtered(values) if self.is_noisy else self._solved(values)

    def height(self, point: Reals, repeats: int) -> tuple[float, float]:
        """The log of the mean likelihood of so many filters, and its standard error."""
        if not self.is_noisy:
            return float(self(point[None])[0]), 0.0
        estimates = self(np.tile(point, (repeats, 1)))
        mean = log_mean_exp(estimates)
        if mean == -math.inf:
            return mean, 0.0
        return mean, float(np.exp(estimates - mean).std(ddof=1) / math.sqrt(repeats))

    def tune(self, point: Reals, sd: float, effort: float = 1.0) -> None:
        """Add particles until one estimate at the point has about this sd, or a filter becomes too slow."""
        for _ in range(6 if self.is_noisy else 0):
            before = self.work
            estimates = self(np.tile(point, (16, 1)))
            variance = estimates.var(ddof=1) if np.isfinite(estimates).all() else math.inf
            affordable = effort * _MOST_FILTER_WORK * len(estimates) / (self.work - before)
            wanted = min(
                self.particles * min(variance / sd**2, affordable, 4.0), max(effort, 0.1) * _MOST_CHOSEN_PARTICLES
            )
            if wanted < 1.3 * self.particles:
                return
            self.resize(LANES * math.ceil(wanted / LANES))

    @property
    def work(self) -> int:
        """Since the last `resize`. Unlike time, it is reproducible."""
        return sum(int(own.swarm.work[0]) for own in self.filters)

    def _filtered(self, values: Reals) -> Reals:
        seeds, estimates = self.random.integers(2**63, size=len(values)), np.empty(len(values))

        def run_share(worker: int) -> None:
            for index in range(worker, len(values), self.threads):
                stop_if_abandoned()
                estimates[index] = self.filters[worker].log_likelihood(values[index], seeds[index])

        parallel_map(run_share, range(self.threads), self.threads)
        return estimates

    def _solved(self, values: Reals) -> Reals:
        """Each point is a particle that is never resampled, so that a pack of them costs as much as one."""
        schedule, (count, free) = self.problem.timeline.schedule, values.shape
        swarm = make_swarm(self.varying, self.problem.rows, count, ess_threshold=0.0)
        swarm.states[0, :free] = values[0][:, None]
        swarm.states[0, :free, :count] = values.T
        totals = np.zeros(count)
        for begin, end in pairwise([*np.flatnonzero(np.diff(schedule.row_series, prepend=-1)), self.problem.rows]):
            arguments = (np.empty(0), np.uint64(0), int(begin), int(end), NO_OUTPUTS)
            totals += filter_rows(self.varying.machine, schedule, swarm, *arguments) + swarm.log_weights[:count]
        return totals
