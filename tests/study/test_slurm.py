"""It submits real jobs, so it runs only where .ci/try-slurm has started a Slurm for it."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from same_results import differences
from studies import BY_HAND, PATIENCE, output_of, run, start, wait_for_checkpoint, write_study

pytestmark = pytest.mark.skipif(not os.environ.get("EPIGAUGE_TEST_SLURM"), reason=".ci/try-slurm runs this")

FIT = {"model": "my model.yaml", "data": "d"}
CONFIG = {
    "datasets": {"d": {"file": "my data.csv"}, **{name: {"simulate": "sir", "until": 20} for name in "ab"}},
    "fits": {
        "short, in Tromsø": FIT | {"chains": 2, "iterations": 200},
        "long": FIT | BY_HAND | {"sweep": {"chains": [1], "particles": [1000]}, "iterations": 100_000},
    },
}
LONG = "long/chains=1+particles=1000"


def queue(*options):
    """The number and comment of each job."""
    listing = subprocess.check_output(["squeue", "--noheader", "--format=%i %k", *options], text=True)
    return dict(line.split(maxsplit=1) for line in listing.splitlines())


def test_slurm_without_accounting_survives_scancel_and_gives_the_draws_of_one_core_and_two(tmp_path):
    one, two, cluster = folders = [tmp_path / name for name in ("one core", "two cores", "on a cluster")]
    for folder in folders:
        write_study(folder, CONFIG)
    run(one, "--cores", "1")
    run(two, "--cores", "2")

    (cluster / ".venv").symlink_to(sys.prefix)  # as in a clone: the path of Python has spaces too
    python = cluster / ".venv" / Path(sys.executable).relative_to(sys.prefix)
    earlier = queue("--states=all")
    polling = ("--slurm-init-seconds-before-status-checks", "2", "--seconds-between-status-checks", "2")
    process = start(cluster, "--workflow-profile", "slurm", *polling, python=python, EPIGAUGE_CHECKPOINT_SECONDS="1")
    try:
        wait_for_checkpoint(process, cluster, LONG)
        (chain,) = (job for job, comment in queue().items() if comment.startswith("rule_chain_wildcards_long"))
        subprocess.run(["scancel", chain], check=True)
        assert process.wait(timeout=PATIENCE) == 0, output_of(cluster).read_text("utf-8")
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)

    assert "resumed from iteration" in (cluster / f"results/logs/fits/{LONG}/part-0.log").read_text("utf-8")
    # The engine, the file, the simulations, the check, the short fit, the long one's three jobs and its retry, the
    # figures and the report.
    assert len(queue("--states=all").keys() - earlier.keys()) == 11
    for other in (two, cluster):
        assert differences(one / "results", other / "results") == ([], 11)
    assert "Nothing to be done" in run(cluster, "--dry-run")
