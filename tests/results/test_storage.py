import json

import exact
import pandas as pd
import pyarrow.parquet as pq
import pytest

from epigauge import InputError, fit, load_fit
from epigauge.common.files import written_atomically
from epigauge.results import storage

pytestmark = pytest.mark.filterwarnings("ignore::epigauge.EpigaugeWarning")


@pytest.fixture(scope="module")
def fitted():
    return fit(exact.model(define={"R0": "beta / gamma", "ill": "I + R"}), exact.DATA, iterations=100, seed=3)


def test_a_saved_fit_opens_whole_and_each_file_says_where_it_came_from(fitted, tmp_path):
    fitted.save(tmp_path)
    opened = load_fit(tmp_path)
    assert opened.to_dict() == fitted.to_dict()
    for name in ("draws", "summary", "states"):
        pd.testing.assert_frame_equal(getattr(opened, name), getattr(fitted, name))
        about = json.loads(pq.read_schema(tmp_path / f"{name}.parquet").metadata[b"epigauge"])
        assert (about["format_version"], about["provenance"]["seed"]) == (1, 3)
        assert about["provenance"]["settings"]["iterations"] == 100
        assert {"model_hash", "data_hash", "versions"} <= about["provenance"].keys()


def test_a_fit_keeps_the_name_of_its_file_and_not_the_folder(tmp_path):
    exact.DATA.to_csv(tmp_path / "cases.csv", index=False)
    assert fit(exact.model(), tmp_path / "cases.csv", iterations=4, seed=1).provenance["data"] == ["cases.csv"]


def test_definitions_appear_in_the_results(fitted):
    pd.testing.assert_series_equal(fitted.draws.R0, fitted.draws.beta / fitted.draws.gamma, check_names=False)
    means = fitted.states.pivot_table("mean", "time", "variable")
    assert means.ill.tolist() == pytest.approx((exact.N - means.S).tolist())


def test_a_definition_that_is_no_number_is_shown_as_blank():
    fitted = fit(exact.model(define={"odd": "log(gamma - 0.6)"}), exact.DATA, iterations=100, seed=3)
    assert set(fitted.estimates().loc["odd"]) == {"–"}


def test_damaged_mixed_and_newer_results_are_refused(fitted, tmp_path, monkeypatch):
    fitted.save(tmp_path / "a")
    monkeypatch.setattr(storage, "FORMAT_VERSION", 2)
    fitted.save(tmp_path / "b")
    monkeypatch.undo()
    with pytest.raises(InputError, match="Upgrade"):
        load_fit(tmp_path / "b")
    (tmp_path / "b" / "draws.parquet").replace(tmp_path / "a" / "draws.parquet")
    with pytest.raises(InputError, match="another run"):
        load_fit(tmp_path / "a")
    (tmp_path / "a" / "draws.parquet").write_text("PAR1")
    with pytest.raises(InputError, match="damaged"):
        load_fit(tmp_path / "a")


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (tmp_path / "f").write_text("old")
    with pytest.raises(KeyboardInterrupt), written_atomically(tmp_path / "f") as partial:
        partial.write_text("half")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
