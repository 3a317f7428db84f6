"""Code that cannot be compiled gets a short error with the user's line."""

import pytest

from bench import problems, run, scenario

HEAD = """
import time
import numpy as np
import cosat

def helper(x):
    return open("gains.txt")

class Base(cosat.Federate):
    inputs = {"x": cosat.Port(default=0)}
    outputs = {"out": cosat.Port()}

    def setup(self):
        self.state = {"count": 0, "value": 0.0, "ints": [0], "row": [0.0]}
"""
MODEL = """
class M{}(Base):
    @cosat.compiled
    def step(state, t, dt, inputs, outputs):
        state.value = t
        {}
"""
MISTAKES = {
    "outputs.out = state.valeu": 'the state has no entry "valeu". Did you mean "value"?',
    "outputs.oot = t": 'there is no output "oot". Did you mean "out"?',
    "outputs.out = inputs.y": 'there is no input "y"',
    "inputs.x = t": "an input cannot be set",
    "state.count += dt": '"count" holds an integer, and cannot be set to float64. Start it as 0.0',
    'outputs.out = "high"': '"out" holds a number, and cannot be set to str',
    'outputs.out = inputs["x"]': "write inputs.name",
    "outputs.out = time.time()": "compiled code has no time.time",
    "outputs.out = gain * t": 'the name "gain" is not defined',
    'raise ValueError(f"{t:g}")': "compiled code cannot format text",
    "state.ints[0] += dt": "this stores a fraction in an array of integers",
    "old, state.row = state.row, 1.0": "that is kept here. Keep state.row.copy()",
    "outputs.out = np.random.random()": "ignore the scenario's seed. Draw from state.rng",
    "print(t)": "COSAT_PYTHON_STEPS=1",
}


def project(folder, lines):
    text = HEAD + "".join(MODEL.format(*pair) for pair in enumerate(lines))
    (folder / "m.py").write_text(text)
    entries = [{"name": f"m{k}", "model": f"{folder}/m.py:M{k}"} for k in range(len(lines))]
    return scenario(*entries), [line.strip() for line in text.splitlines()]


def test_each_mistake_is_told_in_two_lines_before_the_run_starts(tmp_path):
    document, source = project(
        tmp_path, [*MISTAKES, "outputs.out = helper(t)", 'return {"out": t}']
    )
    _, *told = problems(document, out=tmp_path / "out").splitlines()
    assert len(told) == 2 * len(document["federates"])
    expected = MISTAKES | {'return open("gains.txt")': "compiled code cannot use open"}
    for k, (line, cause) in enumerate(expected.items()):
        assert (
            f"(m{k}): its step cannot be compiled. m.py, line {source.index(line) + 1}: "
            in told[2 * k]
        )
        assert cause in told[2 * k]
        assert told[2 * k + 1].strip() == line
    assert "a compiled step returns nothing" in told[-2]
    assert max(map(len, told)) < 250
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("state", "complaint"),
    [
        ('{"limit": None}', "state.limit is None"),
        ('{"part": {"names": {1, 2}}}', "state.part.names is a set"),
        ('{"rows": [[1.0], "a"]}', "state.rows"),
        ("[1.0]", "self.state should be a dictionary"),
    ],
)
def test_a_state_that_is_not_plain_data_is_refused(tmp_path, state, complaint):
    document, _ = project(tmp_path, ["pass"])
    text = (tmp_path / "m.py").read_text()
    (tmp_path / "m.py").write_text(
        text.replace('{"count": 0, "value": 0.0, "ints": [0], "row": [0.0]}', state)
    )
    assert complaint in problems(document)


def test_powers_and_products_of_matrices_are_what_python_makes_of_them(tmp_path):
    document, _ = project(
        tmp_path, ["outputs.out = 2 ** (state.count - 2) + np.dot(state.row, state.row)"]
    )
    text = (tmp_path / "m.py").read_text()
    (tmp_path / "m.py").write_text(text.replace('"row": [0.0]', '"row": [3.0, 4.0]'))
    assert run(*document["federates"])["m0/out"].values.tolist() == [25.25] * 4


def test_as_python_a_step_may_use_anything(tmp_path, monkeypatch):
    monkeypatch.setenv("COSAT_PYTHON_STEPS", "1")
    document, _ = project(tmp_path, ["outputs.out = len(f'{time.time():.0f}')"])
    assert run(*document["federates"])["m0/out"].values.tolist() == [10] * 4
