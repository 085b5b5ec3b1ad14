"""Time and memory on a noisy machine."""

import resource
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np


def cpu_timed(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> tuple[Any, float]:
    """The result, and the CPU seconds that it took."""
    began = time.process_time()
    return function(*arguments, **keywords), time.process_time() - began


def megabytes(maxrss: float) -> float:
    """getrusage counts bytes on macOS, and kilobytes elsewhere."""
    return maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def peak_megabytes() -> float:
    return megabytes(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)


def race(runners: Sequence[Callable[[], float]], rounds: int) -> tuple[np.ndarray, np.ndarray]:
    """Run them in turn, so that all meet the same noise. Returns each one's best time, and all its results."""
    for runner in runners:
        runner()
    seconds, results = np.empty((len(runners), rounds)), np.empty((len(runners), rounds))
    for turn in range(rounds):
        for index, runner in enumerate(runners):
            began = time.perf_counter()
            results[index, turn] = runner()
            seconds[index, turn] = time.perf_counter() - began
    return seconds.min(axis=1), results


def agree(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two filters' log-likelihoods have the same mean, within 4.5 standard errors."""
    error = np.sqrt(first.var(ddof=1) / len(first) + second.var(ddof=1) / len(second))
    return bool(abs(first.mean() - second.mean()) <= 4.5 * error)


def verdict(is_met: bool) -> str:
    return "met" if is_met else "MISSED"
