"""Machine code on disk, by a key that covers all that it was made from."""

import os
from collections.abc import Iterator
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from tempfile import NamedTemporaryFile, gettempdir

from platformdirs import user_cache_path

MAX_FILES = 2000  # of some 30 kB each. Past this the oldest go
_CHECKSUM_SIZE = 32


def read(key: str) -> bytes | None:
    """Give what was stored under a key, or None. A file that is damaged counts as absent."""
    for folder in _folders():
        with suppress(OSError):
            stored = (folder / f"{key}.code").read_bytes()
            content = stored[_CHECKSUM_SIZE:]
            if stored.startswith(sha256(content).digest()):
                return content
    return None


def write(key: str, content: bytes) -> None:
    """Store content under a key, in one move so that two runs do no harm. Failure is silent."""
    folder = writable_folder()
    if folder is None:
        return
    with suppress(OSError):
        with NamedTemporaryFile(dir=folder, suffix=".draft", delete=False) as draft:
            draft.write(sha256(content).digest() + content)
        Path(draft.name).chmod(0o644)
        Path(draft.name).replace(folder / f"{key}.code")
        own = [path for path in folder.iterdir() if path.suffix in (".code", ".lock", ".draft")]
        for path in sorted(own, key=lambda path: path.stat().st_mtime)[:-MAX_FILES]:
            path.unlink()


def writable_folder() -> Path | None:
    """The first of the cache's folders that this user can write to."""
    for folder in _folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    return None


def _folders() -> Iterator[Path]:
    """The cache's folders, in the order of trying. COSAT_CACHE may be read-only, as in an image."""
    if chosen := os.environ.get("COSAT_CACHE"):
        yield Path(chosen).absolute()
        if os.access(chosen, os.W_OK) or not Path(chosen).exists():
            return
    own = user_cache_path("cosat")
    yield own
    if not os.access(own, os.W_OK):  # as for a user with no home
        temporary = Path(gettempdir()) / f"cosat-cache-{os.getuid()}"
        if _make_private(temporary):
            yield temporary


def _make_private(folder: Path) -> bool:
    """Make a folder, and say whether it is this user's alone. What is in the cache gets run."""
    try:
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return False
    return status.st_uid == os.getuid() and not status.st_mode & 0o077
