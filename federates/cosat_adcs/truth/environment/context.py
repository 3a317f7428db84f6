"""Orekit's frames, time scales and bodies, fed from memory."""

from datetime import date, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

import jpype

from cosat_adcs.core.constants import DAY
from cosat_adcs.truth.environment import data_files
from cosat_adcs.truth.environment.ephemeris import ephemeris_file
from cosat_adcs.truth.environment.jvm import java, orekit


def _files(first_year: int, last_year: int) -> dict[str, bytes]:
    """The content of each data file that Orekit asks for, by its name."""
    first = date(first_year - 1, 11, 1)
    last = date(last_year + 1, 3, 1)
    return {
        "tai-utc.dat": data_files.leap_second_file().encode(),
        "finals2000A.all": data_files.orientation_file(first, last).encode(),
        "IGRF.COF": data_files.field_model_file(first, last).encode(),
        "egm96_to20.ascii": data_files.gravity_file().encode(),
        "lnxp0000.440": ephemeris_file(first, last),
    }


def data_context(first_year: int, last_year: int, folder: Path | None = None) -> Any:
    """Orekit's DataContext for these years, in which the files of a user's `folder` come first.

    Runs share a context, so take its frames through `with_own_grid`. One with a user's folder is
    always new, since the files there may have changed.
    """
    if folder:
        return _new_context(first_year, last_year, folder)
    return _shared_context(first_year, last_year, None)


def with_own_grid(frame: Any) -> Any:
    """A copy of a frame, for one run.

    A frame interpolates on a grid that starts at the first date asked for, so one that an earlier
    run had used would give other bits. The copy shares only the series behind that grid.
    """
    if frame.getParent() is None:
        return frame
    provider = frame.getTransformProvider()
    shifting = orekit("frames.ShiftingTransformProvider")
    if isinstance(provider, shifting):
        provider = shifting(  # with the settings of Orekit's AbstractFrames
            provider.getRawProvider(),
            orekit("utils.CartesianDerivativesFilter").USE_PVA,
            orekit("utils.AngularDerivativesFilter").USE_R,
            provider.getGridPoints(),
            provider.getStep(),
            orekit("utils.OrekitConfiguration").getCacheSlotsNumber(),
            365.25 * DAY,
            30 * DAY,
        )
    parent = with_own_grid(frame.getParent())
    return orekit("frames.Frame")(parent, provider, frame.getName(), frame.isPseudoInertial())


def _new_context(first_year: int, last_year: int, folder: Path | None) -> Any:
    files = _files(first_year, last_year)
    users_files = None
    if folder:
        users_files = orekit("data.DirectoryCrawler")(java("java.io.File")(str(folder)))

    def feed(wanted: Any, loader: Any, manager: Any) -> bool:
        if users_files and users_files.feed(wanted, loader, manager):
            return True
        names = [name for name in files if files[name] and wanted.matcher(name).matches()]
        for name in names:
            if loader.stillAcceptsData():
                loader.loadData(java("java.io.ByteArrayInputStream")(files[name]), name)
        return bool(names)

    context = orekit("data.LazyLoadedDataContext")()
    provider = jpype.JProxy(orekit("data.DataProvider"), {"feed": feed})
    context.getDataProvidersManager().addProvider(provider)
    return context


_shared_context = lru_cache(maxsize=8)(_new_context)


def absolute_date(when: datetime, context: Any) -> Any:
    """Convert a UTC date to Orekit's AbsoluteDate."""
    second = when.second + when.microsecond / 1e6
    utc = context.getTimeScales().getUTC()
    absolute = orekit("time.AbsoluteDate")
    return absolute(when.year, when.month, when.day, when.hour, when.minute, second, utc)
