"""The texts and bytes that numbers stand for in one process's machine code."""

from collections.abc import Iterable
from functools import lru_cache
from hashlib import blake2b
from itertools import count
from typing import Any

from cosat.compiler.kinds import WORD

NO_NEW_TEXT = "a compiled step cannot make new text, only pass on what it has"
LONGEST_SHORT_TEXT = 200
SPARE_BYTES = 4_000_000  # of values that may be of no more use, before it is worth finding out
_ENTRY_BYTES = 150  # what Python needs to hold one, apart from its content


def text_number(text: str) -> int:
    """The number that stands for a text. It is the same in every process, and in machine code."""
    if len(text) <= LONGEST_SHORT_TEXT:
        return _recent_short_text_number(text)
    digest = blake2b(text.encode(errors="backslashreplace"), digest_size=WORD).digest()
    return int.from_bytes(digest) >> 1


def short_text_number(text: str) -> int:
    """Two polynomial hashes side by side. Compiled steps run this too, so nothing may overflow."""
    high = 1
    low = 1
    for character in text:
        high = (high * 1_103_515_245 + ord(character)) % 2_147_483_647
        low = (low * 1_664_525_017 + ord(character)) % 2_147_483_629
    return high << 31 | low


_recent_short_text_number = lru_cache(1000)(short_text_number)


class TextTable:
    """Gives the text or the bytes that a number stands for.

    Equal texts have one number, so that a step can compare them. Bytes get serial numbers.
    """

    def __init__(self) -> None:
        self._values: dict[int, Any] = {}
        self._lasting: set[int] = set()
        self._serials = count(-1, -1)
        self._added = 0  # bytes, since the last `keep_only`

    def __getitem__(self, number: int) -> Any:
        if number not in self._values:
            raise ValueError(NO_NEW_TEXT)
        return self._values[number]

    @property
    def is_crowded(self) -> bool:
        """Whether so much has been added that it is time for `keep_only`."""
        return self._added > SPARE_BYTES

    def number_of(self, value: str | bytes) -> int:
        """Enter a value in the table, and give the number that stands for it."""
        number = text_number(value) if isinstance(value, str) else next(self._serials)
        if number not in self._values:
            self._values[number] = value
            self._added += _ENTRY_BYTES + len(value)
        return number

    def word_for(self, dtype: type, encoded: bytes, *, is_lasting: bool = False) -> bytes:
        """Enter a port's encoded value, and give its number as the word that lies in memory."""
        value = encoded.decode(errors="replace") if dtype is str else encoded
        number = self.number_of(value)
        if is_lasting:
            self._lasting.add(number)
        return number.to_bytes(WORD, "little", signed=True)

    def encoded(self, number: int) -> bytes:
        """Give what a number stands for, encoded as on the wire."""
        value = self[number]
        if isinstance(value, str):
            return value.encode(errors="backslashreplace")
        return bytes(value)

    def keep_for_good(self, constants: Iterable[str]) -> None:
        """Enter the texts that are part of a step's code. They are never forgotten."""
        self._lasting.update(map(self.number_of, constants))

    def keep_only(self, in_use: Iterable[Any]) -> None:
        """Forget every value that is neither kept for good nor has its number among these."""
        kept = self._lasting.union(in_use)
        self._values = {number: value for number, value in self._values.items() if number in kept}
        self._added = 0
