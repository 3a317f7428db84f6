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

FORMAT = 1


class Key:
    """The CURVE key pairs of both sides. Having no repr of its own, it cannot leak into a log."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).absolute()
        try:
            stored = json.loads(read_text(path))
            version, secret = stored["cosat_key"], bytes.fromhex(stored["secret"])
            if len(secret) != 32 or not isinstance(version, int):
                raise ValueError
        except ScenarioError:
            raise
        except (ValueError, LookupError, TypeError, RecursionError):
            raise ScenarioError(f"{path} is not a key. Make one with: cosat keygen FILE") from None
        if version > FORMAT:
            raise ScenarioError(f"{path} is a key of a later format, {version}. Upgrade cosat.")
        self.broker_secret, self.client_secret = (
            z85.encode(hmac.digest(secret, side, "sha256")) for side in (b"broker", b"client")
        )
        self.broker_public = zmq.curve_public(self.broker_secret)
        self.client_public = zmq.curve_public(self.client_secret)


def write_key(path: Path) -> None:
    """Write a new key that only its owner can read. An existing file is never replaced."""
    try:
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
            file.write(json.dumps({"cosat_key": FORMAT, "secret": secrets.token_hex(32)}) + "\n")
    except OSError as error:
        raise ScenarioError(f"Cannot write a key to {path}: {error.strerror}.") from None
