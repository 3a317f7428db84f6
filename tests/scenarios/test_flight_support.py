"""The manual's walk from a telemetry file to a confirmed hypothesis, command by command."""

import re
import shlex

import cosat
from bench import ROOT, command


def test_wheel_lag_explains_the_telemetry_and_the_design_does_not(tmp_path):
    walk = (ROOT / "docs/flight-support.md").read_text().partition("## Telemetry")[0]
    for name, text in re.findall(r"as `(\S+)`:\n\n```jsonc\n(.*?)```", walk, re.DOTALL):
        (tmp_path / name).write_text(text)
    for line in re.findall(r"^cosat ((?!view).*)", walk, re.MULTILINE):
        words = shlex.split(line, comments=True) + ["--placement", "single"] * line.startswith(
            "run"
        )
        result = command(*words, cwd=tmp_path)
        assert result.returncode == ("# fails" in line), result.stderr
    designed, lagging = (cosat.load(tmp_path / name).checks[0] for name in ("designed", "lagging"))
    assert (designed.value > 0.9, lagging.value < 0.1, lagging.samples) == (True, True, 1301)
