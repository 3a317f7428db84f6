"""Orekit's frames, time scales and bodies, fed from memory. Import this after `start_orekit`."""

from datetime import date, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

import jpype
from java.io import ByteArrayInputStream, File
from org.orekit.data import DataProvider, DirectoryCrawler, LazyLoadedDataContext
from org.orekit.time import AbsoluteDate

from cosat_adcs.truth.environment import data_files
from cosat_adcs.truth.environment.ephemeris import ephemeris_file


@lru_cache(maxsize=8)
def _files(first_year: int, last_year: int) -> dict[str, bytes]:
    first, last = date(first_year - 1, 11, 1), date(last_year + 1, 3, 1)
    return {
        "tai-utc.dat": data_files.leap_second_file().encode(),
        "finals2000A.all": data_files.orientation_file(first, last).encode(),
        "IGRF.COF": data_files.field_model_file().encode(),
        "egm96_to20.ascii": data_files.gravity_file().encode(),
        "lnxp0000.440": ephemeris_file(first, last),
    }


def data_context(first_year: int, last_year: int, folder: Path | None = None) -> Any:
    """A new context. Its frames interpolate on a grid that starts at the first date asked for, so
    one that an earlier run had used would give other bits.
    """
    files = _files(first_year, last_year)
    users = folder and DirectoryCrawler(File(str(folder)))

    def feed(wanted: Any, loader: Any, manager: Any) -> bool:
        if users and users.feed(wanted, loader, manager):
            return True
        names = [name for name in files if files[name] and wanted.matcher(name).matches()]
        for name in names:
            if loader.stillAcceptsData():
                loader.loadData(ByteArrayInputStream(files[name]), name)
        return bool(names)

    context = LazyLoadedDataContext()
    context.getDataProvidersManager().addProvider(jpype.JProxy(DataProvider, {"feed": feed}))
    return context


def absolute_date(when: datetime, context: Any) -> Any:
    second = when.second + when.microsecond / 1e6
    utc = context.getTimeScales().getUTC()
    return AbsoluteDate(when.year, when.month, when.day, when.hour, when.minute, second, utc)
