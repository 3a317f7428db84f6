"""Users' names and words, made safe to stand in C and C++."""

import re
import unicodedata
from collections.abc import Iterable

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
    """ASCII letters and digits, in words joined by one underscore, and a letter first."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    joined = "_".join(re.findall(r"[A-Za-z0-9]+", letters))
    return joined if joined[:1].isalpha() else f"v{joined}"


def identifiers(names: Iterable[str], taken: Iterable[str]) -> dict[str, str]:
    """A distinct identifier for each name. One that is fine as it is stays so."""
    used, found = {*_RESERVED.split(), *taken}, dict.fromkeys(names, "")
    for name in sorted(found, key=lambda name: plain(name) != name):
        stem = plain(name)
        candidates = [stem, f"{stem}_"][bool(_LIKE_A_MACRO.fullmatch(stem)) :]
        candidates += [f"{stem}_{number}" for number in range(2, len(found) + 3)]
        found[name] = next(candidate for candidate in candidates if candidate not in used)
        used.add(found[name])
    return found


def comment(text: str) -> str:
    """Text that cannot end its comment, open another, join a line or form a trigraph."""
    printable = re.sub(r"[^ -~]|\\", "?", " ".join(text.split()))
    return re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", printable)
