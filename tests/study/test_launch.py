import pytest

from epigauge import InputError
from epigauge.study.launch import run_workflow, start_study
from epigauge.study.plan import load_study


def test_init_writes_a_valid_study_and_never_overwrites(tmp_path):
    config, *others = start_study(tmp_path / "new")
    assert len(load_study([config]).forecasts) == 2
    config.write_text("mine")
    others[0].unlink()
    with pytest.raises(InputError, match="never overwrites"):
        start_study(tmp_path / "new")
    assert (config.read_text(), others[0].exists()) == ("mine", False)


def test_run_outside_a_study_says_what_to_do(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="epigauge init"):
        run_workflow([])
