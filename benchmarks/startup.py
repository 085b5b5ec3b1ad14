"""What a user waits for at the command line, and the memory of a fit."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.timing import verdict
from benchmarks.workloads import SCHOOL, SCHOOL_DATA


def command(cache, *arguments):
    """Seconds, and megabytes at the peak."""
    began, quiet = time.perf_counter(), {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    environment = os.environ | {"EPIGAUGE_CACHE_DIR": cache}
    with subprocess.Popen([sys.executable, "-m", "epigauge", *arguments], env=environment, **quiet) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"epigauge {arguments[0]} failed")
    return time.perf_counter() - began, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def run() -> None:
    with tempfile.TemporaryDirectory() as cache:
        cold, cold_memory = command(cache, "fit", SCHOOL, SCHOOL_DATA)
        warm, memory = command(cache, "fit", SCHOOL, SCHOOL_DATA)
        unseen = Path(cache) / "unseen.yaml"
        unseen.write_text(SCHOOL.read_text("utf-8").replace("beta * I / N", "beta * (1 + 0.1 * sin(t)) * I^0.97 / N"))
        for name, found, most in (
            ("the one-off compilation, s", cold - warm, 90),
            ("a new model's first likelihood, s", command(cache, "loglik", unseen, SCHOOL_DATA)[0], 4),
            ("--help, s", min(command(cache, "--help")[0] for _ in range(3)), 0.5),
            ("the boarding-school fit, MB", memory, 500),
            ("the same while compiling, MB", cold_memory, 500),
        ):
            print(f"{name}: {found:.3g}; target {most} {verdict(found <= most)}")
        print(f"the boarding-school fit takes {warm:.1f} s from the command line, on all cores")
