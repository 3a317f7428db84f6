"""Every shipped scenario, exactly as a user runs it."""

import pytest

import cosat
from cosat.scenario.sources import shipped


@pytest.mark.parametrize("name", shipped())
def test_it_passes_its_checks_with_no_warning(shipped_run, name):
    recording = cosat.load(shipped_run(name))
    assert recording.checks
    assert recording.passed, recording.checks
    assert recording.warnings == []


def test_the_campaign_passes_with_all_its_cases(tmp_path):
    campaign = cosat.sweep("detumble-campaign", out=tmp_path)
    assert campaign.passed, campaign
    assert sum(campaign.outcomes.values()) == 100
    assert campaign.warnings == {}
