"""What the FMI standards ask of an importer, shown by an FMU that gives back what it is given."""

import re
import subprocess
import tempfile
import zipfile
from math import pi
from pathlib import Path
from urllib.parse import unquote

import fmpy
import pytest
from fmpy.fmi2 import FMU2Slave
from fmpy.fmi3 import FMU3Slave

import cosat
from bench import problems, run, scenario, shipped, toy
from cosat import units
from cosat.adapters.fmu import Fmu

SOURCE = Path(__file__).with_name("mirror_fmu.c")
STOPS_AT, QUITS, TOLERANCE, TIME, STEP, CONFIGURED, RESOURCES = 80, 81, 90, 91, 92, 93, 94
FLEXIBLE = 'canHandleVariableCommunicationStepSize="true"'
KELVIN = '<Unit name="K"><BaseUnit K="1"/></Unit>'
CELSIUS = '<Unit name="degC"><BaseUnit K="1" offset="273.15"/></Unit>'
TON = '<Unit name="ton"><BaseUnit kg="1" factor="1000"/></Unit>'
RELATIVE = 'relativeQuantity="true"'


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    """The mirror's binary. The functions that its source leaves out do nothing."""
    folder = tmp_path_factory.mktemp("mirror")
    names = [name for kind in (FMU2Slave, FMU3Slave) for name in dir(kind) if name[:3] == "fmi"]
    stubs = [f"__attribute__((weak)) int {name}(void) {{ return 0; }}\n" for name in names]
    (folder / "stubs.c").write_text("".join(stubs))
    line = ["cc", "-shared", "-fPIC", SOURCE, "stubs.c", "-o", "mirror"]
    subprocess.run(line, cwd=folder, check=True, timeout=100)
    return (folder / "mirror").read_bytes()


class Mirror:
    """Builds a description for the mirror's binary, one variable at a time."""

    def __init__(self, version, library, folder):
        self.version = version
        self.library = library
        self.file = folder / "mirror.fmu"
        self.variables = ""
        self.units = ""
        self.types = ""
        self.experiment = ""
        self.abilities = FLEXIBLE
        self.token = "token"

    def add(self, name, reference, causality, attributes="", kind="Real", inside="", tunable=False):
        variability = "fixed" if "arameter" in causality else "discrete"
        common = f'name="{name}" valueReference="{reference}" causality="{causality}"'
        common += f' variability="{"tunable" if tunable else variability}"'
        if self.version == 2:
            self.variables += f"<ScalarVariable {common}><{kind} {attributes}/></ScalarVariable>"
        else:
            kind = kind.replace("Real", "Float64")
            self.variables += f"<{kind} {common} {attributes}>{inside}</{kind}>"

    def add_type(self, name, attributes="", kind="Real", inside=""):
        if self.version == 2:
            typed = f"<{kind} {attributes}>{inside}</{kind}>"
            self.types += f'<SimpleType name="{name}">{typed}</SimpleType>'
        else:
            kind = kind.replace("Real", "Float64")
            self.types += f'<{kind}Type name="{name}" {attributes}>{inside}</{kind}Type>'

    def echo(self, causality, attributes="", kind="Real", **keys):
        """Add "x", and the output "raw" with the number that the FMU has for it."""
        self.add("x", 1, causality, f'start="1" {attributes}', kind, **keys)
        self.add("raw", 101, "output")

    def write(self):
        platform = fmpy.platform if self.version == 2 else fmpy.platform_tuple
        description = f"""<fmiModelDescription fmiVersion="{self.version}.0" modelName="mirror"
            guid="token" instantiationToken="{self.token}">
            <CoSimulation modelIdentifier="mirror" {self.abilities}/>
            <UnitDefinitions>{self.units}</UnitDefinitions>
            <TypeDefinitions>{self.types}</TypeDefinitions>{self.experiment}
            <ModelVariables>{self.variables}</ModelVariables></fmiModelDescription>"""
        with zipfile.ZipFile(self.file, "w") as archive:
            archive.writestr("modelDescription.xml", description)
            archive.writestr("resources/table.txt", "")
            binary = f"binaries/{platform}/mirror{fmpy.sharedLibraryExtension}"
            archive.writestr(binary, self.library)
        return str(self.file)

    def entry(self, subscriptions=None, **params):
        return shipped("plant", "fmu", subscriptions, file=self.write(), **params)

    def create(self, params=None, **keys):
        self.warnings = []
        params = {"file": self.write(), **(params or {})}
        return Fmu.create(params, on_warning=self.warnings.append, **keys)

    def first_outputs(self, inputs=None, **params):
        model = self.create(params, subscribed=inputs or ())
        try:
            return model.initialize(cosat.Inputs(inputs or {}).for_model(model))
        finally:
            model.finalize()

    def taken(self, value):
        return self.first_outputs(parameters={"x": value})["raw"]


@pytest.fixture(params=[2, 3])
def mirror(request, library, tmp_path):
    return Mirror(request.param, library, tmp_path)


@pytest.fixture
def mirror3(library, tmp_path):
    return Mirror(3, library, tmp_path)


@pytest.mark.parametrize(
    ("own", "declared", "given", "expected"),
    [
        (f'unit="K" {RELATIVE}', "", "5 degC", 5),
        ("", f'unit="K" {RELATIVE}', "9 degF", 5),
        (RELATIVE, 'unit="degC"', "5 K", 5),
        ('relativeQuantity="false"', f'unit="K" {RELATIVE}', "5 degC", 278.15),
        ('unit="degC"', "", "278.15 K", 5),
    ],
)
def test_only_a_relative_quantity_takes_no_offset(mirror, own, declared, given, expected):
    mirror.units = KELVIN + CELSIUS
    mirror.add_type("T", declared)
    mirror.echo("parameter", f'declaredType="T" {own}')
    assert mirror.taken(given) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("unit", ["K", "degC"])
def test_a_relative_quantity_passes_through_ports_with_no_offset(mirror, unit):
    mirror.units = CELSIUS
    mirror.echo("input", f'unit="degC" {RELATIVE}')
    mirror.add("rise", 201, "output", f'unit="degC" {RELATIVE}')
    recording = run(
        toy("source", "Source", value="5.0", port={"unit": unit}),
        mirror.entry({"x": "source/out"}),
        shipped("reader", "fmu", {"x": "plant/rise"}, file=reader_of_kelvins(mirror)),
    )
    assert recording["plant/raw"].values[-1] == 5
    assert recording["reader/raw"].values[-1] == 5


def reader_of_kelvins(mirror):
    reader = Mirror(mirror.version, mirror.library, mirror.file.parent)
    reader.file = mirror.file.with_name("reader.fmu")
    reader.echo("input", f'unit="K" {RELATIVE}')
    return reader.write()


@pytest.mark.parametrize(
    ("name", "base", "given", "expected"),
    [
        ("ton", 'kg="1" factor="1000"', "2000 kg", 2),
        ("ton", 'kg="1" factor="1000"', "2 ton", 2),
        ("ton", 'kg="1" factor="1000"', 2, 2),
        ("g", 'm="1" s="-2" factor="9.80665"', "19.6133 m/s^2", 2),
        ("C", 'K="1" offset="273.15"', "300 K", 26.85),
        ("Nm", 'm="1" factor="1852"', "3.704 km", 2),
        ("U/min", 's="-1" rad="1" factor="0.10471975511965977"', "6 deg/s", 1),
        ("rad/s", 's="-1"', "180 deg/s", pi),
        ("Hz", 's="-1" rad="1" factor="6.283185307"', "2 kHz", 2000),
        ("deg", 'rad="1" factor="0.01745"', f"{pi} rad", 180),
        ("km", "", "2000 m", 2),
        ("1", "", "21", 21),
        ("1/s", 's="-1"', "51/s", 51),
    ],
)
def test_a_unit_means_what_its_base_unit_says(mirror, name, base, given, expected):
    mirror.units = f'<Unit name="{name}"><BaseUnit {base}/></Unit>'
    mirror.echo("parameter", f'unit="{name}"')
    assert mirror.taken(given) == pytest.approx(expected, rel=1e-12)


def test_ports_in_a_unit_of_the_fmus_own_carry_its_base_units(mirror):
    mirror.units = TON
    mirror.echo("input", 'unit="ton"')
    mirror.add("mass", 201, "output", 'unit="ton"')
    assert mirror.first_outputs() == {"raw": 1, "mass": 1000}
    assert mirror.first_outputs({"x": 2500.0}) == {"raw": 2.5, "mass": 2500}
    assert units.conversion(mirror.create().outputs["mass"].unit, "kg") == (1, 0)
    assert 'defines 1 "ton" as 1000 kg' in mirror.warnings[0]


@pytest.mark.parametrize(("declared", "passed"), [('tolerance="1e-7"', 1e-7), ("", -1)])
def test_the_default_experiments_tolerance_is_passed(mirror, declared, passed):
    mirror.experiment = f"<DefaultExperiment {declared}/>"
    mirror.add("tolerance", TOLERANCE, "output")
    assert mirror.first_outputs() == {"tolerance": passed}


def test_another_start_time_is_warned_of(mirror):
    mirror.experiment = '<DefaultExperiment startTime="60"/>'
    mirror.create()
    assert "meant to start at 60 s" in mirror.warnings[0]


@pytest.mark.parametrize(("rate", "duration", "count"), [(3, 2, 6), (7, 0.428571429, 3)])
def test_fixed_steps_are_equal_and_follow_on(mirror, rate, duration, count):
    mirror.abilities = ""
    mirror.add("t", TIME, "output")
    mirror.add("dt", STEP, "output")
    recording = run(mirror.entry(), step=f"{rate} Hz", duration=duration)
    assert recording["plant/dt"].values[1:].tolist() == [1 / rate] * count
    starts = [number / rate for number in range(count)]
    assert recording["plant/t"].values[1:] == pytest.approx(starts, abs=1e-15)


def test_a_fixed_step_is_never_cut_short(mirror):
    mirror.abilities = ""
    assert "whole steps, such as 4.5 s" in problems(scenario(mirror.entry(), step=1.5))


@pytest.mark.parametrize(
    ("period", "duration", "advice"),
    [(0.3, 3, None), (0.25, 3, "step, 0.25 s"), (0.05, 3, "step"), (0.3, 3.05, "duration, 3.05")],
)
def test_steps_off_the_internal_step_are_warned_of(mirror3, period, duration, advice):
    mirror3.abilities += ' fixedInternalStepSize="0.1"'
    mirror3.create(period=period, duration=duration)
    assert [f"Make the {advice}" in text for text in mirror3.warnings] == [True] * bool(advice)


def test_steps_end_on_the_internal_steps_and_the_last_at_the_end(mirror3):
    mirror3.abilities += f' fixedInternalStepSize="{1 / 30}"'
    mirror3.add("dt", STEP, "output")
    sizes = run(mirror3.entry(), step="3 Hz", duration=0.8)["plant/dt"].values[1:]
    assert sizes == pytest.approx([1 / 3, 1 / 3, 0.8 - 2 / 3], abs=1e-15)


@pytest.mark.parametrize(
    ("stops_at", "quits", "failed_at"),
    [(4.25, 1, None), (4, 1, 3), (4.1, 1, 4), (4.1, 0, 4), (1.5, 0, 1)],
)
def test_only_an_fmu_that_reaches_the_end_may_stop(mirror, stops_at, quits, failed_at):
    mirror.add("stops_at", STOPS_AT, "parameter", 'start="0"')
    mirror.add("quits", QUITS, "parameter", 'start="0"')
    mirror.add("t", TIME, "output")
    entry = mirror.entry(parameters={"stops_at": stops_at, "quits": quits})
    if failed_at is None:
        assert run(entry, duration=4.25)["plant/t"].t[-1] == 4.25
        return
    with pytest.raises(cosat.RunError, match=r"discard|asked to end|returned early") as failure:
        run(entry, duration=4.25)
    assert failure.value.time == failed_at


def test_dotted_names_are_reached_by_overrides_and_events(mirror):
    for reference, name in enumerate(["body.m", "body", "a.b[1].c"], 1):
        mirror.add(name, reference, "parameter", 'start="0"', tunable=True)
        mirror.add(f"y[{reference}]", 100 + reference, "output")
    event = {"at": 2, "federate": "plant", "params": {"tune": {"body.m": 7}}}
    document = scenario(mirror.entry(), events=[event])
    params = {"plant.parameters.body.m": 1, "plant.parameters.body": 2, "plant.tune.a.b[1].c": 3}
    found = cosat.run(document, params=params, placement="single")["plant/y"].values
    assert found[[0, -1]].tolist() == [[1, 2, 3], [7, 2, 3]]


def test_a_parameter_that_tune_hides_is_warned_of(mirror):
    mirror.echo("parameter", tunable=True)
    assert mirror.first_outputs(parameters={"x": 2}, tune={"x": 3}) == {"raw": 3}
    assert '"x" is under "tune" too' in mirror.warnings[0]


def test_each_element_has_its_own_name_and_limits(mirror):
    for index, most in ((1, 1), (2, 10)):
        mirror.add(f"k[{index}]", index, "parameter", f'start="0" max="{most}"')
        mirror.add(f"y[{index}]", 100 + index, "output")
    assert mirror.first_outputs(parameters={"k": [1, 5]})["y"].tolist() == [1, 5]
    assert mirror.first_outputs(parameters={"k": [1, 5], "k[2]": 6})["y"].tolist() == [1, 6]
    with pytest.raises(ValueError, match='"k" should be from -inf to 10'):
        mirror.create({"parameters": {"k": [1, 11]}})


def test_local_variables_are_published_by_name_or_pattern(mirror):
    mirror.echo("parameter")
    for name in ("body.w[1]", "body.w[2]", "der(body.q)", "wheel[1].h", "other"):
        mirror.add(name, 201, "local")
    chosen = ["body.w", "der(body.q)", "wheel[1].*"]
    outputs = mirror.first_outputs(parameters={"x": 4}, locals=chosen)
    assert outputs.pop("body_w").tolist() == [4, 4]
    assert outputs == {"raw": 4, "der_body_q": 4, "wheel_1_h": 4}
    with pytest.raises(ValueError, match=r'no local variable "othre". Did you mean "other"'):
        mirror.create({"locals": ["othre"]})


def test_an_array_of_strings_has_a_port_for_each(mirror3):
    two = '<Dimension start="2"/>'
    starts = '<Start value="a"/><Start value="b c"/>'
    mirror3.add("names", 1, "parameter", kind="String", inside=two + starts)
    mirror3.add("words", 2, "input", kind="String", inside=two + starts)
    mirror3.add("n", 101, "output", kind="String", inside=two)
    mirror3.add("w", 102, "output", kind="String", inside=two)
    outputs = mirror3.first_outputs({"words_1": "é"}, parameters={"names": ["x", "y"]})
    assert outputs == {"n_1": "x", "n_2": "y", "w_1": "é", "w_2": "b c"}
    outputs = mirror3.first_outputs(parameters={"names[2]": "z"})
    assert (outputs["n_1"], outputs["n_2"]) == ("a", "z")
    with pytest.raises(ValueError, match="needs 2 values, not 3"):
        mirror3.create({"parameters": {"names": ["x", "y", "z"]}})


def test_an_enumeration_takes_only_its_items(mirror):
    items = '<Item name="off" value="1"/><Item name="fine" value="4"/>'
    mirror.add_type("Mode", kind="Enumeration", inside=items)
    mirror.echo("parameter", 'declaredType="Mode"', "Enumeration")
    assert mirror.taken("fine") == mirror.taken(4) == 4
    with pytest.raises(ValueError, match=re.escape("one of 1 (off), 4 (fine)")):
        mirror.taken(2)


@pytest.mark.parametrize(
    ("kind", "attributes", "value", "complaint"),
    [
        ("Float32", "", 1e39, "does not fit"),
        ("UInt8", "", 256, "does not fit"),
        ("UInt8", "", -1, "does not fit"),
        ("UInt8", 'max="9"', 10, "to 9"),
    ],
)
def test_a_number_outside_its_type_is_refused(mirror3, kind, attributes, value, complaint):
    mirror3.echo("parameter", attributes, kind)
    with pytest.raises(ValueError, match=complaint):
        mirror3.create({"parameters": {"x": value}})


def test_an_input_that_would_become_infinite_fails(mirror3):
    mirror3.echo("input", kind="Float32")
    with pytest.raises(cosat.RunError, match='does not fit "x"'):
        mirror3.first_outputs({"x": -1e39})


def test_an_input_outside_its_range_is_warned_of(mirror):
    mirror.echo("input", 'unit="m" min="0" max="2"')
    assert mirror.first_outputs({"x": 3.0}) == {"raw": 3}
    assert mirror.warnings == ['input "x" is 3.0 at t = 0 s, but should be from 0 to 2 m.']


def test_an_alias_does_not_undo_its_input(mirror3):
    mirror3.echo("input", inside='<Alias name="same"/>')
    assert mirror3.first_outputs({"x": 5.0}) == mirror3.first_outputs({"same": 5.0}) == {"raw": 5}
    with pytest.raises(ValueError, match='"x" and "same" are one input'):
        mirror3.create(subscribed=["x", "same"])


def test_a_structural_parameter_sizes_arrays_even_from_none(mirror3):
    sized = '<Dimension valueReference="1"/>'
    mirror3.add("n", 1, "structuralParameter", 'start="0"', "UInt64", '<Alias name="size"/>')
    mirror3.add("k", 2, "parameter", 'start="0"', inside=sized)
    mirror3.add("y", 102, "output", inside=sized)
    assert mirror3.first_outputs() == {}
    assert mirror3.first_outputs(parameters={"k": [4, 5], "size": 2})["y"].tolist() == [4, 5]


def test_an_event_sets_a_structural_parameter_in_configuration_mode(mirror3):
    mirror3.echo("structuralParameter", kind="UInt64", tunable=True)
    mirror3.add("configured", CONFIGURED, "output")
    event = {"at": 2, "federate": "plant", "params": {"tune": {"x": 3}}}
    recording = run(mirror3.entry(), events=[event])
    assert recording["plant/configured"].values.tolist() == [0, 0, 0, 1, 1]


def test_resources_are_found_in_a_folder_with_an_odd_name(mirror, tmp_path, monkeypatch):
    folder = tmp_path / "dépôt 100%"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    mirror.add("resources", RESOURCES, "output", kind="String")
    model = mirror.create()
    place = model.initialize(cosat.Inputs())["resources"]
    if mirror.version == 2:
        place = unquote(place.removeprefix("file://")) + "/"
    assert Path(f"{place}table.txt").is_file()
    model.finalize()
    assert list(folder.iterdir()) == []


def test_a_library_that_does_not_load_leaves_the_working_directory(mirror, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mirror.library = b"no library"
    with pytest.raises(cosat.RunError, match="Failed to load"):
        mirror.create().initialize(cosat.Inputs())
    assert Path.cwd() == tmp_path


def test_an_fmu_that_changes_the_working_directory_is_undone(mirror3, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mirror3.token = "wanders"
    mirror3.first_outputs()
    assert Path.cwd() == tmp_path
