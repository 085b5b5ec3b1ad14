"""One chain, with a frozen proposal."""

import numpy as np

from epigauge.common.errors import InputError
from epigauge.engine.diagnosis import explain_failure
from epigauge.engine.filter import ParticleFilter
from epigauge.engine.layout import Reals
from epigauge.infer.methods import Arrays
from epigauge.infer.pmcmc.tuning import Tuning
from epigauge.infer.pmcmc.walkers import WORK_AT_ONCE, Mover, Walkers, ends, has_moved
from epigauge.infer.settings import PmcmcSettings
from epigauge.infer.states import state_variables
from epigauge.infer.task import Task
from epigauge.results.diagnostics import effective_size, split_rhat

_CHAIN_ESS = 350  # with fewer, chance alone would often put R-hat over its limit
_WARMUP = 300
_MOST_THINNING = 250
_MOST_WORK = 5e10
_PATHS = 400  # over all chains
_MOST_PATH_VALUES = 5e6


def run_chain(task: Task, settings: PmcmcSettings, tuning: Tuning, index: int) -> Arrays:
    chain = _Chain(task, settings, tuning, index)
    chain.extend(_WARMUP if settings.warmup is None else settings.warmup, expected=np.inf)
    chain.forget()
    if settings.iterations is not None:
        chain.extend(settings.iterations, settings.iterations)
        return chain.result(thinning=1)
    # It runs for a multiple of one length and is thinned to it, so that chains which never meet end equally long.
    wanted = max(_CHAIN_ESS, 4 * _CHAIN_ESS / settings.chains)
    thinning, longer = 0, 1
    while longer > thinning:
        chain.extend((longer - thinning) * tuning.length, (longer + 1) * tuning.length)
        thinning = longer
        shortfall = _shortfall(chain.column("values")[thinning - 1 :: thinning], wanted)
        affordable = int(_MOST_WORK / (chain.mover.work_per_step * tuning.length))
        if shortfall > 1:
            longer = min(int(np.ceil(thinning * min(1.1 * shortfall, 3))), affordable, _MOST_THINNING)
    return chain.result(thinning)


def _shortfall(values: Reals, wanted: float) -> float:
    """By what factor the chain is too short. Its halves must agree as well."""
    size = min(effective_size(column[None], kind) for column in values.T for kind in ("bulk", "tail"))
    halves_differ = any(not split_rhat(column[None]) < 1.02 for column in values.T)
    return max(wanted / max(size, 1.0), 1.3 if halves_differ else 0.0)


class _Chain:
    def __init__(self, task: Task, settings: PmcmcSettings, tuning: Tuning, index: int) -> None:
        self._task, self._settings, self._tuning, self._index = task, settings, tuning, index
        self._random = task.random("chain", index)
        self.mover = Mover(task, settings, tuning.particles, threads=1)
        self._walker = self._start()
        self._blocks: list[Arrays] = []
        self._length = 0

    def extend(self, iterations: int, expected: float) -> None:
        proposal = self._tuning.proposal
        while iterations > 0:
            steps = int(np.clip(WORK_AT_ONCE / self.mover.work_per_step, 1, min(iterations, 10_000)))
            trace = self.mover.moved(self._walker, proposal, proposal.moves(1, steps, self._random))
            kept = {name: getattr(trace, name)[0, 1:] for name in ("values", "log_likelihoods", "seeds")}
            self._blocks.append(kept | {"has_moved": has_moved(trace)[0]})
            self._walker, self._length, iterations = ends(trace), self._length + steps, iterations - steps
            self._task.progress(f"chain {self._index + 1}", self._length / expected)

    def forget(self) -> None:
        self._blocks, self._length = [], 0

    def column(self, name: str) -> Reals:
        return np.concatenate([block[name] for block in self._blocks])

    def result(self, thinning: int) -> Arrays:
        kept = {name: self.column(name)[thinning - 1 :: thinning] for name in ("values", "log_likelihoods", "seeds")}
        paths = self._paths(kept["values"], kept["seeds"])
        self._task.progress(f"chain {self._index + 1}", 1.0)
        return kept | {
            "paths": paths,
            "iterations": np.array(self._length),
            "acceptance": self.column("has_moved").mean(),
            "faults": self.mover.filters[0].swarm.faults,
        }

    def _start(self) -> Walkers:
        starts, own = self._tuning.starts, self.mover.filters[0]
        for attempt in range(100):
            point = starts[(self._index + attempt * self._settings.chains) % len(starts)]
            walker = self.mover.evaluated(point[None], self._random)
            if np.isfinite(walker.log_likelihoods[0]):
                return walker
        values = point if self.mover.is_constrained else self.mover.space.constrained(point)
        raise InputError(f"{explain_failure(own, values, int(walker.seeds[0]))} A chain cannot start there.")

    def _paths(self, values: Reals, seeds: Reals) -> Reals:
        """Each from the very filter run that the chain accepted, so parameters and path are a joint draw."""
        problem, settings = self._task.problem, self._settings
        program = problem.recording([variable.output for variable in state_variables(problem)])
        total = np.clip(_MOST_PATH_VALUES / max(1, problem.rows * program.outputs), 40, _PATHS)
        tracer = ParticleFilter(problem, self._tuning.particles, settings.resampling, settings.ess_threshold, program)
        chosen = np.linspace(0, len(values) - 1, int(np.ceil(total / settings.chains))).astype(int)
        return np.concatenate([tracer.paths(values[draw], int(seeds[draw])) for draw in chosen])
