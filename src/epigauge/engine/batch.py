"""Runs a model for many sets of parameters at once, with no data to steer it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from epigauge.engine.filter import Problem, make_swarm
from epigauge.engine.kernel.batches import Candidates, Misfit, record_batch, sift_batch
from epigauge.engine.layout import BLOCK, LANES, Integers, Reals, Stage
from epigauge.engine.lowering.compiler import Output, compile_model
from epigauge.engine.timeline import Key, Timeline

_VALUES_AT_ONCE = 2**19
_MOST_AT_ONCE = 4096


class Batch:
    """`values` is always (free parameters, sets). Threads may share a Batch."""

    def __init__(self, problem: Problem, outputs: Sequence[Output]) -> None:
        self._schedule, self._rows = problem.timeline.schedule, problem.rows
        self.program = compile_model(problem.model, _blind(problem.timeline), problem.free, outputs, is_batch=True)
        fitting = _VALUES_AT_ONCE // max(1, self._rows * len(outputs)) // BLOCK * BLOCK
        self.handful = min(max(fitting, LANES), _MOST_AT_ONCE)  # so many sets' outputs take little memory

    def record(self, values: Reals, seed: int) -> tuple[Reals, Integers]:
        """The outputs (rows, outputs, sets), and each set's fault: 0, or 1 + its index in `program.faults`."""
        return self._recorded(values, seed)[:2]

    def paths(self, values: Reals, seed: int) -> Reals:
        """(sets, rows, outputs), with NaN for a set that meets a fault."""
        outputs, faults = self.record(values, seed)
        return np.where(faults > 0, np.nan, outputs).transpose(2, 0, 1)

    def instructions(self, values: Reals) -> int:
        """About what the slowest of these sets costs. Unlike time, it is reproducible."""
        lengths = np.diff(self.program.machine.stages)
        return int(self._recorded(values, 0)[2] * lengths[Stage.STEP] + lengths.sum())

    def sift(self, candidates: Candidates, misfit: Misfit, bound: float) -> tuple[Integers, Reals]:
        """The positions and misfits of the candidates that stay within the bound. The model must be deterministic."""
        size = candidates.parents.shape[1] * (candidates.children.shape[1] - LANES)
        positions, errors = np.empty(size + LANES, np.int64), np.empty(size + LANES + BLOCK)
        bound = min(bound, float(np.finfo(np.float64).max))
        machine = self.program.machine
        found = sift_batch(machine, self._schedule, self._registers(), candidates, misfit, bound, positions, errors)
        return positions[:found], errors[:found].copy()

    def _recorded(self, values: Reals, seed: int) -> tuple[Reals, Integers, int]:
        size = values.shape[1]
        padded = np.ascontiguousarray(np.pad(values, ((0, 0), (0, -size % LANES)), "edge"), np.float64)
        outputs, faults = np.empty((self._rows, self.program.outputs, padded.shape[1])), np.empty(padded.shape[1])
        machine, key = self.program.machine, np.uint64(seed)
        steps = record_batch(machine, self._schedule, self._registers(), padded, key, outputs, faults)
        return outputs[:, :, :size], faults[:size].astype(np.int64), steps

    def _registers(self) -> Reals:
        registers = make_swarm(self.program, 0, 1).registers
        for length in self._schedule.segment_times[:1, 2]:
            registers[self.program.machine.step_length :][:LANES] = length
        return registers


def _blind(timeline: Timeline) -> Timeline:
    """Counts still cover the data's windows, but no particle is weighed by, or held to, what was observed."""

    def hidden(key: Key) -> Key:
        return ("hidden", *key) if key[0] in ("observed", "count") else key

    return replace(
        timeline,
        row_keys=tuple(map(hidden, timeline.row_keys)),
        segment_keys=tuple(map(hidden, timeline.segment_keys)),
        constants={hidden(key): value for key, value in timeline.constants.items()},
        complete=frozenset(map(hidden, timeline.complete)),
    )
