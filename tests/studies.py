"""Runs the real workflow on a study in a folder."""

import os
import subprocess
import sys
import time

import exact
import yaml

PATIENCE = 400  # seconds, after which a run is taken to hang
BY_HAND = {"start": {"beta": 1, "gamma": 0.5}, "proposal_sd": {"beta": 0.5, "gamma": 0.5}}


def write_study(folder, config, model=None):
    (folder / "config").mkdir(parents=True, exist_ok=True)
    (folder / "my model.yaml").write_text(yaml.safe_dump(model or exact.model(), sort_keys=False))
    exact.DATA.to_csv(folder / "my data.csv", index=False)
    (folder / "mine.yaml").write_text(yaml.safe_dump(config))


def start(folder, *arguments, python=sys.executable, **environment):
    """In a session of its own, with its output in a file beside the folder."""
    command = [python, "-m", "epigauge", "run", *arguments, "--configfile", "mine.yaml"]
    with output_of(folder).open("w") as output:
        return subprocess.Popen(
            command, cwd=folder, env=os.environ | environment, stdout=output, stderr=output, start_new_session=True
        )


def output_of(folder):
    return folder.with_suffix(".txt")


def run(folder, *arguments, fails=False, **environment):
    code = start(folder, *arguments, **environment).wait()
    output = output_of(folder).read_text("utf-8")
    assert bool(code) == fails, output
    return output


def wait_for_checkpoint(process, folder, fit):
    deadline = time.monotonic() + PATIENCE
    while not (folder / "results" / "work" / fit / "part-0.checkpoint" / "1.npz").exists():
        assert process.poll() is None and time.monotonic() < deadline, output_of(folder).read_text("utf-8")
        time.sleep(0.01)
