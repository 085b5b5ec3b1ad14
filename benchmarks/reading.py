"""Time and memory to read and filter a long file."""

import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import date, timedelta
from pathlib import Path

DAYS = 1000


def write_long_file(path: Path, rows: int) -> None:
    """A row for each day and district, with semicolons, decimal commas and the day first."""
    districts = [
        f";Bezirk {n} Süd;{n};{n * 7919 % 997};{n % 13};{n * 31 % 500},{n % 97}\n" for n in range(rows // DAYS)
    ]
    with path.open("w", encoding="utf-8") as file:
        file.write("Date;District;Code;Cases;Deaths;Incidence\n")
        for day in range(DAYS):
            label = f"{date(2020, 1, 1) + timedelta(day):%d.%m.%Y}"
            file.write(label + label.join(districts))


def measure(path: Path) -> tuple[float, float]:
    """Seconds, imports included, and the megabytes that reading adds to the process's peak."""
    start = time.perf_counter()
    from epigauge.data.options import DataOptions
    from epigauge.data.reader import read_observations

    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    table = read_observations(path, DataOptions(where={"District": "Bezirk 7 Süd"}))
    seconds = time.perf_counter() - start
    assert len(table.times) == DAYS
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, (peak - before) / (2**20 if sys.platform == "darwin" else 2**10)


def measure_afresh(rows: int) -> tuple[float, float]:
    # A child of the fork server does not inherit this process's peak memory.
    context = multiprocessing.get_context("forkserver")
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, context) as pool:
        path = Path(folder) / "long.csv"
        write_long_file(path, rows)
        return pool.submit(measure, path).result()


def run() -> None:
    seconds, megabytes = measure_afresh(10**6)
    print(f"Read and filter 1,000,000 rows: {seconds:.2f} s (target: under 5 s), {megabytes:.0f} MB")
    more_seconds, more_megabytes = measure_afresh(10**7)
    print(
        f"Ten times the rows: {more_seconds / seconds:.1f} times the time ({more_seconds:.1f} s), "
        f"{more_megabytes / megabytes:.1f} times the memory ({more_megabytes:.0f} MB) (target: about 10)"
    )
