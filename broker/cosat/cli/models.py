"""`cosat models`."""

from typing import Annotated

from typer import Argument


def models(
    name: Annotated[
        str | None, Argument(metavar="[NAME]", help="A name, file.py:Class or an FMU.")
    ] = None,
) -> None:
    """List the models and shipped scenarios, or show one model's parameters and ports."""
    from cosat.generators import reference

    print(reference.overview() if name is None else reference.page_of(name))
