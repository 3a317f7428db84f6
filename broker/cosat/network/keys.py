"""A federation's key: one secret, which the broker and all of its clients hold."""

import hmac
import json
import os
import secrets
from pathlib import Path

import zmq
from zmq.utils import z85

from cosat.errors import ScenarioError
from cosat.text import read_text

_FORMAT = 1


class Key:
    """The CURVE key pairs of both sides, from a key file. It has no repr, so no log can leak it."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).absolute()
        secret = _read_secret(path)
        self.broker_secret = z85.encode(hmac.digest(secret, b"broker", "sha256"))
        self.client_secret = z85.encode(hmac.digest(secret, b"client", "sha256"))
        self.broker_public = zmq.curve_public(self.broker_secret)
        self.client_public = zmq.curve_public(self.client_secret)


def _read_secret(path: str | os.PathLike[str]) -> bytes:
    try:
        stored = json.loads(read_text(path))
        version = stored["cosat_key"]
        secret = bytes.fromhex(stored["secret"])
        if len(secret) != 32 or not isinstance(version, int):
            raise ValueError
    except ScenarioError:
        raise
    except (ValueError, LookupError, TypeError, RecursionError):
        raise ScenarioError(f"{path} is not a key. Make one with: cosat keygen FILE") from None
    if version > _FORMAT:
        raise ScenarioError(f"{path} is a key of a later format, {version}. Upgrade cosat.")
    return secret


def write_key(path: Path) -> None:
    """Write a new key that only its owner can read. An existing file is never replaced."""
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
        with os.fdopen(descriptor, "w") as file:
            file.write(json.dumps({"cosat_key": _FORMAT, "secret": secrets.token_hex(32)}) + "\n")
    except OSError as error:
        raise ScenarioError(f"Cannot write a key to {path}: {error.strerror}.") from None
