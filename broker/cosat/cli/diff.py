"""`cosat diff` and `cosat export`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from cosat.cli import options
from cosat.errors import ScenarioError

SHOWN = 20  # differences


def diff(
    first: Annotated[Path, Argument(metavar="DIR")],
    second: Annotated[Path, Argument(metavar="DIR")],
    topics: options.Topics = None,
    rtol: Annotated[float, Option(metavar="X", help="Relative tolerance.")] = 0.0,
    atol: Annotated[
        list[str] | None,
        Option(
            metavar="[PATTERN=]X",
            help='Absolute tolerance, as 1e-9 or "*/rate=0.01 deg/s". May be repeated.',
        ),
    ] = None,
) -> None:
    """Compare two recordings, and name the first divergence."""
    from cosat.results import comparing
    from cosat.results.recording import chosen_topics, load, record_key

    one, other = load(first), load(second)
    given = [text if "=" in text else f"*={text}" for text in atol or ()]
    allowed = options.assignments("--atol", "[PATTERN=]X", given)
    differences = comparing.diff(one, other, topics or (), rtol=rtol, atol=allowed)
    for folder, recording in ((first, one), (second, other)):
        if not recording.complete:
            print(f"Note: the status of {folder} is {recording.manifest['status']}.")
    if one.epoch != other.epoch:
        print(f"Note: the epochs are {one.epoch} and {other.epoch}. Times count from each.")
    if record_key(one) != record_key(other):
        print('Note: the scenarios differ in "record", so the runs may have kept other samples.')
    count = len(chosen_topics([one, other], topics or ()))
    if not differences and not (one.complete and other.complete):
        print(f"All {count} topics agree as far as they go.")
        raise Exit(options.CHECK_FAILED)
    if not differences:
        print(f"All {count} topics {'agree' if rtol or atol else 'are identical'}.")
        return
    print(f"{len(differences)} of {count} topics differ. The first divergence comes first:")
    print(*(f"  {difference}" for difference in differences[:SHOWN]), sep="\n")
    raise Exit(options.CHECK_FAILED)


def export(
    folder: Annotated[Path, Argument(metavar="DIR")],
    file: Annotated[Path, Argument(metavar="FILE", help=".csv, .parquet, .mat, .oem or .aem")],
    topics: options.Topics = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace FILE.")] = False,
) -> None:
    """Write a recording in another program's format."""
    from cosat.results.export import export
    from cosat.results.recording import load

    if file.exists() and not overwrite:
        raise ScenarioError(f"{file} exists. Choose another name, or give --overwrite.")
    export(load(folder), topics or [], file)
    print(f"Wrote {file}.")
