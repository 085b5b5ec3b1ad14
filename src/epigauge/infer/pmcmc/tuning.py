"""Finds the posterior and learns how to sample it. None of these draws is kept, so none of this can bias it.

A population from the priors is led to the posterior by raising the likelihood's power from 0 to 1 (Del Moral,
Doucet and Jasra 2006). Pilot rounds then fit the proposal and choose the number of particles.
"""

import math
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from epigauge.common.errors import InputError
from epigauge.engine.diagnosis import explain_failure
from epigauge.engine.layout import LANES, Reals
from epigauge.infer.pmcmc.proposal import Proposal, fitted_proposal
from epigauge.infer.pmcmc.walkers import Mover, Walkers, ends, has_moved
from epigauge.infer.settings import PmcmcSettings
from epigauge.infer.task import Task

# Of the log-likelihood. For normal noise the best is near 0.85 (Doucet, Pitt, Deligiannidis and Kohn 2015). Real
# filters have a heavier tail, and one lucky estimate holds a chain for long, so too few particles cost the more.
_TARGET_VARIANCE = 0.6
_SEARCH_VARIANCE = 2.0
_FIRST_PARTICLES = 2 * LANES
_MOST_PARTICLES = 50_000
_MOST_FILTER_WORK, _MOST_SEARCH_FILTER_WORK = 1e7, 1.5e6
_PILOT_WORK = 1e10
_CHEAP_CHAIN_WORK = 1e8  # a wait that nobody notices
_MOST_TEMPERATURES = 200
_MOST_PILOT_ROUNDS = 6


@dataclass(frozen=True)
class Tuning:
    particles: int
    variance: float  # of the log-likelihood, over the posterior
    proposal: Proposal
    starts: Reals  # points spread over the posterior
    length: int = 2000  # of a chain, if `iterations` is left open


def tune(task: Task, settings: PmcmcSettings) -> Tuning:
    return _Tuner(task, settings).tuning()


class _Tuner:
    def __init__(self, task: Task, settings: PmcmcSettings) -> None:
        self._task, self._settings = task, settings.model_copy(update={"proposal_sd": {}})
        self._random = task.random("tuning")
        self._is_noisy = task.problem.model.is_stochastic
        self._chooses_particles = self._is_noisy and settings.particles is None
        self._mover = self._mover_with(settings.particles or _FIRST_PARTICLES)
        self._size = min(96 + 32 * len(task.problem.free), 1024)

    def tuning(self) -> Tuning:
        walkers = self._annealed(self._dispersed())
        points, proposal = walkers.points[:, None], None
        steps, share, variance, gain = 4, 0.5, 0.0, 0.0
        for round_number in range(_MOST_PILOT_ROUNDS):
            self._task.progress("tuning", 0.6 + 0.4 * round_number / _MOST_PILOT_ROUNDS)
            has_margin = round_number > 0 and variance < _TARGET_VARIANCE / 2
            if self._is_noisy and round_number < 2 and not has_margin:
                walkers, variance = self._resized(walkers, 1.0, _TARGET_VARIANCE, _MOST_FILTER_WORK, points=32)
            proposal = fitted_proposal(points, share, self._random, is_final=round_number > 0)
            moves = proposal.moves(len(walkers.points), steps, self._random)
            trace = self._mover.moved(walkers, proposal, moves)
            walkers, points = ends(trace), trace.points[:, 1:]
            previous, gain = gain, float(has_moved(trace)[moves.is_jump].mean())
            share = 0.97 if gain > 0.4 else 0.9 if gain > 0.15 else 0.7 if gain > 0.04 else 0.4
            # Jumps are accepted less often as the estimate gets noisier, however well the mixture fits.
            is_fitted = gain > 0.55 * _acceptance(variance) or (gain < 1.1 * previous and round_number > 2)
            if round_number > 0 and (is_fitted or self._mover.work > _PILOT_WORK):
                break
            steps = min(2 * steps, 32)
        proposal = replace(fitted_proposal(points, share, self._random, is_final=True), jump_share=share)
        length = 1000 * int(np.clip(_CHEAP_CHAIN_WORK / self._mover.work_per_step / 1000, 2, 5))
        return Tuning(self._mover.particles, variance, proposal, self._random.permutation(walkers.points), length)

    def _mover_with(self, particles: int) -> Mover:
        return Mover(self._task, self._settings, particles, self._task.threads)

    def _dispersed(self) -> Walkers:
        """Walkers with a likelihood above zero: from the priors, and a few around the model's own values."""
        found: list[Walkers] = []
        for attempt in range(12):
            space = self._mover.space
            points = space.unconstrained(space.prior_values(2 * self._size, self._random))
            given, near = self._given_point(), self._size // 8
            spread = np.linspace(0, 0.3, near)[:, None] * np.minimum(points.std(axis=0), 1.0)
            guesses = given + spread * self._random.standard_normal((near, len(given)))
            points[:near] = np.where(np.isfinite(guesses), guesses, points[:near])
            tried = self._mover.evaluated(points, self._random)
            found.append(tried.picked(np.flatnonzero(np.isfinite(tried.log_likelihoods))))
            count = sum(len(walkers.points) for walkers in found)
            if count >= self._size // 2 or (count and self._mover.work > _PILOT_WORK / 4):
                break
            is_affordable = 4 * self._mover.work_per_step <= _MOST_SEARCH_FILTER_WORK
            if self._chooses_particles and attempt % 2 and is_affordable and count < self._size // 8:
                self._mover = self._mover_with(4 * self._mover.particles)
        if count == 0:
            raise self._failure(tried)
        return Walkers(*map(np.concatenate, zip(*found, strict=True)))

    def _given_point(self) -> Reals:
        """From `start` or the model's values; NaN where there is none inside the prior."""
        parameters = self._task.problem.model.parameters
        given = [self._settings.start.get(name, parameters[name].value) for name in self._task.problem.free]
        return self._mover.space.unconstrained(np.array(given, np.float64))

    def _failure(self, tried: Walkers) -> InputError:
        """Explained at the start that got furthest through the data."""
        own, reached = self._mover.filters[0], []
        values = self._mover.space.constrained(tried.points[: self._size])
        for point, seed in zip(values, tried.seeds, strict=False):
            own.log_likelihood(point, int(seed))
            reached.append(int(np.argmin(own.swarm.ess > 0)))
        best = int(np.argmax(reached))
        named = ", ".join(f"{name} = {value:.4g}" for name, value in zip(own.problem.free, values[best], strict=True))
        return InputError(
            f"{explain_failure(own, values[best], int(tried.seeds[best]))} "
            f"No start drawn from the priors got further than this one, {named}."
        )

    def _annealed(self, walkers: Walkers) -> Walkers:
        heat = 0.0
        for stage in range(_MOST_TEMPERATURES):
            self._task.progress("tuning", 0.6 * max(heat**0.25, stage / _MOST_TEMPERATURES))
            excess = walkers.log_likelihoods - walkers.log_likelihoods.max()
            rise = _bearable_rise(excess, 1.0 - heat)
            heat, weights = min(heat + rise, 1.0), np.exp(rise * excess)
            positions = (self._random.random() + np.arange(self._size)) / self._size
            walkers = walkers.picked(np.searchsorted(np.cumsum(weights)[:-1] / weights.sum(), positions))
            if self._chooses_particles and heat > 0.02:
                walkers, _ = self._resized(walkers, heat, _SEARCH_VARIANCE, _MOST_SEARCH_FILTER_WORK, points=6)
            is_fresh = np.zeros(self._size, bool)
            for _ in range(4):
                proposal = fitted_proposal(walkers.points[:, None], 0.4, self._random, is_final=False)
                trace = self._mover.moved(walkers, proposal, proposal.moves(self._size, 3, self._random), heat)
                walkers, is_fresh = ends(trace), is_fresh | has_moved(trace).any(axis=1)
                if is_fresh.mean() > 0.75:
                    break
            if heat == 1.0 or self._mover.work > 3 * _PILOT_WORK:
                break
        return walkers

    def _resized(
        self, walkers: Walkers, heat: float, target: float, most_work: float, points: int
    ) -> tuple[Walkers, float]:
        """Change the number of particles until the heated log-likelihood has about the target variance."""
        before, lowest = self._mover.particles, LANES if target == _TARGET_VARIANCE else self._mover.particles
        for _ in range(5):
            variance, particles = self._variance(walkers, heat, points), self._mover.particles
            affordable = max(particles * most_work / self._mover.work_per_step, LANES)
            wanted = min(particles * np.clip(variance / target, 0.25, 4.0), affordable, _MOST_PARTICLES)
            wanted = max(LANES * math.ceil(wanted / LANES), lowest)
            if not self._chooses_particles or 0.6 < wanted / particles < 1.2:
                break
            lowest = max(lowest, particles + LANES) if wanted > particles else lowest
            self._mover, variance = self._mover_with(wanted), variance * particles / wanted
        if self._mover.particles != before:
            fresh = self._mover.evaluated(walkers.points, self._random)
            alive = np.flatnonzero(np.isfinite(fresh.log_likelihoods))
            walkers = fresh.picked(np.resize(alive, self._size)) if len(alive) > self._size // 4 else walkers
        return walkers, variance

    def _variance(self, walkers: Walkers, heat: float, points: int, repeats: int = 8) -> float:
        """Found from how often a chain would swap one estimate for another at the same point.

        Unlike the sample variance, that copes with estimates of zero and heeds the tail that makes chains stick.
        """
        chosen = walkers.points[self._random.choice(len(walkers.points), points, replace=False)]
        estimates = self._mover.evaluated(np.repeat(chosen, repeats, axis=0), self._random).log_likelihoods
        ordered = np.sort(heat * estimates.reshape(points, repeats), axis=1)[:, ::-1]
        ratios = np.exp(ordered - np.maximum(ordered[:, :1], -1e300))
        swaps = 2 * (ratios * np.arange(repeats)).sum(axis=1) / ((repeats - 1) * np.maximum(ratios.sum(axis=1), 1))
        return 2 * NormalDist().inv_cdf(float(np.clip(swaps.mean(), 1e-4, 1)) / 2) ** 2


def _acceptance(variance: float) -> float:
    """Of a perfect proposal, when the log-likelihood estimate is normal with this variance."""
    return 2 * NormalDist().cdf(-math.sqrt(variance / 2))


def _bearable_rise(excess: Reals, most: float) -> float:
    """The rise in heat that leaves an effective sample of 40% of the walkers."""

    def effective_share(rise: float) -> float:
        weights = np.exp(rise * excess)
        return float(weights.sum() ** 2 / (weights * weights).sum()) / len(excess)

    if effective_share(most) >= 0.4:
        return most
    low, high = -700.0, math.log(most)
    for _ in range(30):
        middle = (low + high) / 2
        low, high = (middle, high) if effective_share(math.exp(middle)) >= 0.4 else (low, middle)
    return math.exp(high)
