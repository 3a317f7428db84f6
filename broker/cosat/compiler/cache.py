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
    """What was stored under a key. A file that is damaged counts as absent."""
    for folder in _folders():
        with suppress(OSError):
            stored = (folder / f"{key}.code").read_bytes()
            checksum, content = stored[:_CHECKSUM_SIZE], stored[_CHECKSUM_SIZE:]
            if sha256(content).digest() == checksum:
                return content
    return None


def write(key: str, content: bytes) -> None:
    """Store in one move, so that two runs at once do no harm. With no room, store nothing."""
    if (folder := writable_folder()) is None:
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
    """In the order in which they are tried. COSAT_CACHE may be read-only, as in an image."""
    if chosen := os.environ.get("COSAT_CACHE"):
        yield Path(chosen).absolute()
        if os.access(chosen, os.W_OK) or not Path(chosen).exists():
            return
    own = user_cache_path("cosat")
    yield own
    if not os.access(own, os.W_OK) and (private := _private_temporary_folder()):
        yield private


def _private_temporary_folder() -> Path | None:
    """For a user with no home. What is in the cache gets run, so nobody else may write there."""
    folder = Path(gettempdir()) / f"cosat-cache-{os.getuid()}"
    try:
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    return folder if status.st_uid == os.getuid() and not status.st_mode & 0o077 else None
