import json
from pathlib import Path

import jsonschema
import pytest
from ruamel.yaml import YAML

from epigauge.study.schema import config_schema

ROOT = Path(__file__).parents[2]
STORED = json.loads((ROOT / "workflow/schemas/config.schema.json").read_text("utf-8"))


def test_the_stored_schema_is_current():
    assert config_schema() == STORED, "python -m epigauge.study.schema > workflow/schemas/config.schema.json"


@pytest.mark.parametrize(
    "name", ["config/config.yaml", "config/full.yaml", "src/epigauge/study/example/config/config.yaml"]
)
def test_the_shipped_configs_meet_it(name):
    dates_as_text = json.dumps(YAML(typ="safe").load(ROOT / name), default=str)
    jsonschema.validate(json.loads(dates_as_text), STORED)


@pytest.mark.parametrize("mistake", [{"partcles": 5}, {"chains": "four"}, {"resampling": "fast"}])
def test_it_marks_a_mistake_in_a_fit(mistake):
    fit = {"model": "sir", "data": "d"}
    jsonschema.validate({"fits": {"f": fit}}, STORED)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"fits": {"f": fit | mistake}}, STORED)
