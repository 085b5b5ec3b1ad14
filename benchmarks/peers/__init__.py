"""W1 beside other people's filters. EPIGAUGE_PYPOMP_PYTHON may name a Python that has pypomp."""

import ctypes
import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from benchmarks import plain, workloads
from benchmarks.filter import ours
from benchmarks.timing import agree, race

HERE = Path(__file__).parent


def gsl(observed, stack):
    library = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "filter.so"
    command = ["g++", "-O3", "-march=native", "-ffast-math", "-shared", "-fPIC", HERE / "gsl_filter.cpp", "-o", library]
    if not shutil.which("g++") or subprocess.run([*command, "-lgsl", "-lgslcblas"], capture_output=True).returncode:
        return None
    function = ctypes.CDLL(str(library)).filter
    function.restype = ctypes.c_double
    return lambda particles: function(particles, ctypes.c_void_p(observed.ctypes.data), len(observed))


def pypomp(observed, stack):
    python = os.environ.get("EPIGAUGE_PYPOMP_PYTHON") or (importlib.util.find_spec("pypomp") and sys.executable)
    if not python:
        return None
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    process = stack.enter_context(subprocess.Popen([python, HERE / "pypomp_filter.py"], **pipes))
    print(*observed, file=process.stdin)

    def estimate(particles):
        print(particles, file=process.stdin)
        return float(process.stdout.readline())

    return estimate


def run() -> None:
    workload = workloads.w1()
    observed = workload.observed
    with ExitStack() as stack:
        peers = {
            "plain Numba": lambda particles: plain.sir(particles, observed, 0.13, 0.11, 1e4, 100.0),
            "C++ over GSL": gsl(observed, stack),
            "pypomp": pypomp(observed, stack),
        }
        for name in [name for name, peer in peers.items() if peer is None]:
            print(f"{name}: skipped, as it is not installed")
            del peers[name]
        print(f"{'W1':<14}{'particles':>10}{'ns a step':>11}{'times ours':>12}  log-likelihood")
        for particles, rounds in ((100, 100), (10_000, 10)):
            runners = [ours(workload, particles), *(partial(peer, particles) for peer in peers.values())]
            seconds, results = race(runners, rounds)
            for name, own, found in zip(["epigauge", *peers], seconds, results, strict=True):
                check = f"{found.mean():.2f} {'agrees' if agree(found, results[0]) else 'DIFFERS'}"
                print(
                    f"{name:<14}{particles:>10,}{own * 1e9 / particles / 200:>11.1f}{own / seconds[0]:>12.1f}  {check}"
                )
