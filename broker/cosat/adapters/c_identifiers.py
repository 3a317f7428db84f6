"""Users' names and words, made safe to stand in C and C++."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import count

# Keywords of any version of either language, and lower-case macros of common systems.
_RESERVED = """
alignas alignof and and_eq asm assert auto bitand bitor bool break case catch char class co_await
co_return co_yield compl complex concept const const_cast consteval constexpr constinit continue
contract_assert decltype default delete do double dynamic_cast else enum environ errno explicit
export extern false far float for friend goto i386 if imaginary inline int interface linux long
math_errhandling mips mutable namespace near new noexcept noreturn not not_eq nullptr operator or
or_eq private protected public register reinterpret_cast requires restrict return short signed
sizeof small sparc static static_assert static_cast stderr stdin stdout struct switch template this
thread_local throw true try typedef typeid typename typeof typeof_unqual union unix unsigned using
virtual void volatile while xor xor_eq
"""
# Names that the standards keep for types and macros, such as int8_t, NAN, M_PI, I and sa_handler.
_LIKE_A_MACRO = re.compile(
    r"(u?int|char|wchar|size|ptrdiff)\w*_t|I|[A-Z][A-Z\d_]{2,}\w*|(L|P|sa|si|sigev|st|s6)_\w+"
)


def plain(name: str) -> str:
    """Return a name as ASCII words joined by single underscores, with a letter first."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    joined = "_".join(re.findall(r"[A-Za-z0-9]+", letters))
    return joined if joined[:1].isalpha() else f"v{joined}"


def identifiers(names: Iterable[str], taken: Iterable[str]) -> dict[str, str]:
    """Return a distinct identifier, not one of `taken`, for each name. A valid name is kept."""
    used = {*_RESERVED.split(), *taken}
    found = {}
    for name in sorted(names, key=lambda name: plain(name) != name):  # valid names choose first
        stem = plain(name)
        identifier = f"{stem}_" if stem in used or _LIKE_A_MACRO.fullmatch(stem) else stem
        numbers = count(2)
        while identifier in used:
            identifier = f"{stem}_{next(numbers)}"
        found[name] = identifier
        used.add(identifier)
    return found


def comment(text: str) -> str:
    """Return text that cannot end its comment, open another, join a line or form a trigraph."""
    printable = re.sub(r"[^ -~]|\\", "?", " ".join(text.split()))
    return re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", printable)
