"""How long Snakemake takes to build the graph of a study with 1,000 fits of four chains."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.timing import verdict

FITS = 1000
FIT = {"model": "sir", "data": "outbreak"}
SIZES = [10_000 + index for index in range(FITS)]
SHAPES = {
    "one sweep": {"sweep": FIT | {"sweep": {"N": SIZES}}},
    "separate entries": {f"fit{size}": FIT | {"set": {"N": size}} for size in SIZES},
}
SNAKEFILE = Path(__file__).parents[1] / "Snakefile"
# --touch sleeps for a tenth of a second before each job.
WITHOUT_PAUSES = """
from snakemake import cli
from snakemake.executors import touch
touch.Executor.SLEEPING_TIME = 0
cli.main()
"""


def dry_run(folder):
    """Seconds, and what Snakemake said."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "epigauge", "run", "--dry-run"]
    output = subprocess.check_output(command, cwd=folder, stderr=subprocess.STDOUT, text=True)
    return time.perf_counter() - began, output


def pretend_finished(folder, listing):
    """Empty outputs, which Snakemake's --touch then records as the results of the present config."""
    for line in map(str.strip, listing.splitlines()):
        for path in line.removeprefix("output: ").split(", ") if line.startswith("output: ") else []:
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / path).touch() if Path(path).suffix else (folder / path).mkdir()
    at_once = ["--cores", "100000", "--scheduler", "greedy"]
    command = [sys.executable, "-c", WITHOUT_PAUSES, "--snakefile", SNAKEFILE, "--touch", "--forceall", *at_once]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


def run() -> None:
    for shape, fits in SHAPES.items():
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            (folder / "config").mkdir()
            config = {"datasets": {"outbreak": {"simulate": "sir", "until": 200}}, "fits": fits}
            (folder / "config" / "config.yaml").write_text(json.dumps(config, indent=1))
            found = {}
            found["from nothing"], listing = dry_run(folder)
            pretend_finished(folder, listing)
            found["with every result in place"], output = dry_run(folder)
            assert "Nothing to be done" in output
            for case, seconds in found.items():
                print(f"{shape}, {case}: {seconds:.1f} s; target 60 {verdict(seconds <= 60)}", flush=True)
