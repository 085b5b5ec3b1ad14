import shutil
import subprocess
import sys
from pathlib import Path

import exact
import pandas as pd
import pytest
import yaml

from epigauge import fit, load_fit
from epigauge.common.seeds import derived_seed
from epigauge.study.paths import slug

SNAKEFILE = Path(__file__).parents[2] / "Snakefile"
NAME = "../it's $(touch x) {a}"


@pytest.mark.filterwarnings("ignore::epigauge.EpigaugeWarning")
def test_a_users_study_runs_once_in_a_folder_with_spaces(tmp_path):
    folder = tmp_path / "my study"
    shutil.copytree(SNAKEFILE.parent / "config", folder / "config")
    model = exact.model()
    model["flows"]["recovery"]["rate"] = "gamma * min(1, 5 / I)"  # which identifiability refuses
    (folder / "my model.yaml").write_text(yaml.safe_dump(model, sort_keys=False))
    exact.DATA.to_csv(folder / "my data.csv", index=False)
    settings = {"chains": 2, "iterations": 100}
    config = {
        "datasets": {"d": {"file": "my data.csv"}},
        "fits": {NAME: {"model": "my model.yaml", "data": "d", **settings}},
    }
    (folder / "mine.yaml").write_text(yaml.safe_dump(config))

    def snakemake(*arguments):
        command = [sys.executable, "-m", "snakemake", "-s", SNAKEFILE, "-c2", *arguments, "--configfile", "mine.yaml"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr

    snakemake()
    page = (folder / "results" / "report.html").read_text("utf-8")
    assert "$(touch x) {a}" in page
    assert "Identifiability could not be analysed" in page
    assert [path.name for path in (folder / "results" / "fits").iterdir()] == [slug(NAME)]
    assert not (folder / "x").exists()
    in_one_process = fit(model, exact.DATA, seed=derived_seed(1, "fit", slug(NAME)), **settings)
    pd.testing.assert_frame_equal(
        load_fit(folder / "results" / "fits" / slug(NAME)).draws, in_one_process.draws, check_exact=True
    )

    with (folder / "my model.yaml").open("a") as file:
        file.write("# a comment\n")
    (folder / "my data.csv").touch()
    assert "Nothing to be done" in snakemake("--dry-run")
    exact.DATA.replace({"cases": {4: 3}}).to_csv(folder / "my data.csv", index=False)
    assert "rule chain" in snakemake("--dry-run")
