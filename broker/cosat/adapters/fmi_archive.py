"""Opening an FMU's file, and refusing one that cannot be run. Problems raise ValueError."""

import re
import zipfile
import zlib
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree


class Declaration(NamedTuple):
    """What the XML says of a variable.

    FMPy loses a variable's relativeQuantity, the limits of unsigned integers, and all but the first
    start value of an array of strings.
    """

    attributes: dict[str, str]
    """Its own, and else those of its declared type."""
    starts: list[str]
    """The values of its Start elements."""


def read_archive(file: Path) -> tuple[Any, dict[str, Declaration]]:
    """An FMU's model description as FMPy reads it, and each variable's declaration by name."""
    try:
        import fmpy
    except ImportError:
        raise ValueError('an FMU needs cosat\'s extra "fmi", or: pip install fmpy') from None
    names = _files_in(file)
    try:
        model = fmpy.read_model_description(str(file), validate=False)
        declarations = _declarations(file)
    except Exception as error:  # FMPy raises nothing more specific
        raise ValueError(f"{file} has a damaged modelDescription.xml: {error}") from None
    if model.fmiVersion.startswith("1"):
        raise ValueError(f"{file} is for FMI 1. Export it for FMI 2 or 3")
    if model.coSimulation is None:
        kind = "model exchange" if model.modelExchange else "scheduled execution"
        raise ValueError(f"{file} is for {kind} only. Export it for co-simulation")
    platform = fmpy.platform if model.fmiVersion.startswith("2") else fmpy.platform_tuple
    library = model.coSimulation.modelIdentifier + fmpy.sharedLibraryExtension
    if f"binaries/{platform}/{library}" not in names:
        raise _no_binary(file, names, platform)
    return model, declarations


def _declarations(file: Path) -> dict[str, Declaration]:
    with zipfile.ZipFile(file) as archive:
        root = ElementTree.fromstring(archive.read("modelDescription.xml"))
    types = {each.get("name"): _attributes(each) for each in root.iterfind("TypeDefinitions/*")}
    declarations = {}
    for variable in root.iterfind("ModelVariables/*[@name]"):
        own = _attributes(variable)
        inherited = types.get(own.get("declaredType"), {})
        starts = [start.get("value", "") for start in variable.iterfind("Start")]
        for named in (variable, *variable.iterfind("Alias")):
            declarations[named.attrib["name"]] = Declaration(inherited | own, starts)
    return declarations


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    """The attributes that go with a type. FMI 2 has them on a child, such as Real."""
    is_fmi2 = element.tag in ("ScalarVariable", "SimpleType")
    typed = [child for child in element if is_fmi2 and child.tag != "Annotations"]
    return (typed[0] if typed else element).attrib


def _files_in(file: Path) -> list[str]:
    """The names in an FMU's archive, once that is found to be sound."""
    not_an_fmu = f"{file} is damaged, or is not an FMU"
    try:
        with zipfile.ZipFile(file) as archive:
            names = archive.namelist()
            broken = archive.testzip()
    except OSError as error:
        raise ValueError(f"cannot read {file}: {error.strerror or 'it is damaged'}") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise ValueError(f"{not_an_fmu}: {error}") from None
    if broken:
        raise ValueError(f"{not_an_fmu}: {broken} fails its checksum")
    if "modelDescription.xml" not in names:
        raise ValueError(f"{not_an_fmu}: it has no modelDescription.xml")
    return names


def _no_binary(file: Path, names: list[str], platform: str) -> ValueError:
    platforms = {name.split("/")[1] for name in names if re.match(r"binaries/.+/.", name)}
    others = ", ".join(sorted(platforms - {platform})) or "none"
    advice = "Export it here"
    if any(name.startswith("sources/") for name in names):
        advice = "Build one from its sources: fmpy compile FILE"
    return ValueError(
        f"{file} has no binary for this platform, {platform}. It has: {others}. {advice}"
    )
