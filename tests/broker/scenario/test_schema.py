import json

import jsonschema
import pytest

from bench import ROOT
from cosat.scenario.schema import json_schema
from cosat.scenario.sources import shipped


def test_the_published_schema_is_current():
    """To mend a failure, copy scenario.schema.json from a `cosat new` project into docs/."""
    assert json.loads((ROOT / "docs" / "scenario.schema.json").read_text()) == json_schema()


@pytest.mark.parametrize("name", shipped())
def test_shipped_scenarios_fit_the_schema(name):
    validator = jsonschema.Draft202012Validator(json_schema())
    assert list(validator.iter_errors(json.loads(shipped()[name].read_text()))) == []


@pytest.mark.parametrize(
    "document",
    [
        {"duraton": 1},
        {"mode": "fast"},
        {"federates": [{"model": "gyro"}]},
        {"federates": [{"name": "a", "subscriptions": {"x": {"topic": "a/b", "dealy": 1}}}]},
        {"checks": [{"topic": "a/b", "below": [1]}]},
    ],
)
def test_the_schema_catches_slips(document):
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(document, json_schema())
