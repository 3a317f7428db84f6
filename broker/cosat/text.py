"""Text files as editors and shells really save them."""

import codecs
import errno
import os
from itertools import islice
from os import PathLike
from pathlib import Path

from cosat.errors import ScenarioError

UNREADABLE = "\N{REPLACEMENT CHARACTER}"
_CHUNK = 2**20
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark starts the same way
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# surrogateescape turns a byte that is not UTF-8 into U+DC00 + byte. Only 0xA0, the non-breaking
# space, means the same in all common code pages; the rest cannot be known.
_STRAY_BYTES = {0xDC00 + byte: UNREADABLE for byte in range(0x80, 0x100)} | {0xDCA0: "\xa0"}


def read_text(path: str | PathLike[str], *, limit: int = 2**30) -> str:
    """Read UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, and any line ends.

    Lines of the result end in "\\n". A byte from some other code page becomes U+FFFD.
    Raises ScenarioError if the file cannot be read, or has more than `limit` bytes.
    """
    check_path(path)
    try:
        with Path(path).open("rb") as file:
            # In chunks, since one read of the whole limit would reserve that much memory.
            chunks = iter(lambda: file.read(_CHUNK), b"")
            data = b"".join(islice(chunks, limit // _CHUNK + 1))
    except OSError as error:
        raise ScenarioError(f"cannot read {path}: {error.strerror}.") from None
    if len(data) > limit:
        raise ScenarioError(f"{path} is over the limit of {limit} bytes.")
    if encoding := _wide_encoding(data):
        text = data.decode(encoding, "replace")
    else:
        text = data.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES)
    # Marks also turn up in mid-file, where files were joined; DOS tools end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def check_path(path: str | PathLike[str]) -> None:
    """Raise ScenarioError for a path that no file can have, such as one with a NUL in it."""
    text = os.fspath(path)
    try:
        Path(text).stat()
    except ValueError:
        raise ScenarioError(f"{text!r:.200} has a character that no path can have.") from None
    except OSError as error:
        if error.errno in (errno.ENAMETOOLONG, errno.ELOOP):
            raise ScenarioError(f"{text:.200} is no path: {error.strerror}.") from None


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows as a zero in every other byte, as long as the text is mostly ASCII.
    start = data[:400]
    if start[1::2].count(0) > len(start) / 4:
        return "utf-16-le"
    if start[0::2].count(0) > len(start) / 4:
        return "utf-16-be"
    return None
