import pytest

from epigauge.study.__main__ import run_job
from epigauge.study.plan import load_study


@pytest.fixture
def planned(tmp_path):
    def plan(text):
        (tmp_path / "config.yaml").write_text(text, "utf-8")
        return load_study([tmp_path / "config.yaml"], {"results": str(tmp_path / "results")})

    return plan


@pytest.fixture
def ran(planned):
    """Runs a study whose fits have no parts in this process, without Snakemake."""

    def run(text):
        study = planned(text)
        for job in (*study.datasets.values(), *study.checks.values(), *study.simulations.values()):
            run_job(job.spec, "1")
        for job in study.fits.values():
            run_job(job.spec, "1", "fitting.finish")
        for job in (*study.chapters.values(), study.report):
            run_job(job.spec, "1")
        return study

    return run
