"""Data sets with replicates: one job fits them all, and one chapter scores the fits."""

import numpy as np
import pandas as pd
import pytest

import epigauge
from epigauge.results.replicates import accuracy_table
from epigauge.study.__main__ import run_job
from epigauge.study.plan import load_study

CONFIG = """
datasets:
  noisy: {simulate: sirc, until: 200, replicates: 10, noise: {measurement: 10}}
fits:
  both: {model: sirc, data: noisy, sweep: {method: [ols, iv]}}
"""


def planned(folder, text):
    (folder / "config.yaml").write_text(text, "utf-8")
    return load_study([folder / "config.yaml"], {"results": str(folder / "results")})


@pytest.mark.filterwarnings("ignore::epigauge.EpigaugeWarning")
def test_each_replicate_is_fitted_as_it_would_be_alone(tmp_path):
    study = planned(tmp_path, CONFIG)
    assert [len(jobs) for jobs in (study.datasets, study.checks, study.fits, study.chapters)] == [1, 0, 2, 1]
    run_job(study.datasets["noisy"].spec, "1")
    for job in study.fits.values():
        run_job(job.spec, "1", "finish")
    for job in (*study.chapters.values(), study.report):
        run_job(job.spec, "1")

    rows = epigauge.load_fit(tmp_path / "results/fits/both/method=iv").tables["replicates"]
    alone = epigauge.fit("sirc", pd.read_parquet(study.paths.dataset("noisy")).query("run == 4"), "iv")
    np.testing.assert_allclose(rows.query("run == 4").estimate, alone.summary.estimate, rtol=1e-12)
    assert rows.query("parameter == 'mu'").estimate.nunique() == 10
    page = (tmp_path / "results/report.html").read_text("utf-8")
    assert "ols is biased" in page and "iv is biased" not in page


def test_a_replicate_with_no_estimate_counts_against_the_method():
    estimates = np.array([11.0, 8.0, 10.0])
    rows = {"parameter": "a", "estimate": estimates, "q025": estimates - 1.5, "q975": estimates + 1.5}
    (score,) = accuracy_table(pd.DataFrame(rows | {"converged": [True, True, False]}), {"a": 10}, 3).itertuples()
    assert (score.fitted, score.median_error, score.median_bias, score.coverage) == pytest.approx(
        (2, 0.2, -0.05, 1 / 3)
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("measurement: 10", "flows: 1, shared: [[births]]", r"line 3 .*Did you mean 'birth'"),
        ("replicates: 10", "replicates: 0", "line 3 .*replicates"),
        ("data: noisy", "data: [noisy, one]", "fitted alone"),
        ("data: noisy", "data: noisy, summaries: {peak: {argmax: I, horizon: 9}}", "without replicates"),
        ("data: noisy", "data: one, inputs: noisy", "cannot serve as inputs"),
    ],
)
def test_mistakes_are_found_before_any_job(tmp_path, old, new, message):
    with pytest.raises(epigauge.InputError, match=message):
        planned(tmp_path, CONFIG.replace(old, new).replace("fits:", "  one: {simulate: sirc, until: 9}\nfits:"))
