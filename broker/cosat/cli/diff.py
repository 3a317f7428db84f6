"""`cosat diff`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import cosat
from cosat.cli import options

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
    from cosat.results.recording import chosen_topics

    one = cosat.load(first)
    other = cosat.load(second)
    given = [text if "=" in text else f"*={text}" for text in atol or ()]
    tolerances = options.assignments("--atol", "[PATTERN=]X", given)
    allowed = {pattern: str(tolerance) for pattern, tolerance in tolerances.items()}
    differences = cosat.diff(one, other, topics or (), rtol=rtol, atol=allowed)
    for folder, recording in ((first, one), (second, other)):
        if not recording.complete:
            print(f"Note: the status of {folder} is {recording.manifest['status']}.")
    _note_other_settings(one, other)

    count = len(chosen_topics([one, other], topics or ()))
    are_complete = one.complete and other.complete
    if differences:
        print(f"{len(differences)} of {count} topics differ. The first divergence comes first:")
        for difference in differences[:SHOWN]:
            print(f"  {difference}")
    elif not are_complete:
        print(f"All {count} topics agree as far as they go.")
    else:
        print(f"All {count} topics {'agree' if rtol or atol else 'are identical'}.")
    options.exit_unless(are_complete and not differences)


def _note_other_settings(one: "cosat.Recording", other: "cosat.Recording") -> None:
    from cosat.results.recording import record_key

    if one.epoch != other.epoch:
        print(f"Note: the epochs are {one.epoch} and {other.epoch}. Times count from each.")
    if record_key(one) != record_key(other):
        print('Note: the scenarios differ in "record", so the runs may have kept other samples.')
