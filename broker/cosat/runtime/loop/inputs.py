"""Turning the samples that a step may see into a federate's inputs."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from cosat import values
from cosat.errors import RunError, suggest
from cosat.federate import DTYPES, Inputs, Port
from cosat.scenario.plan import Feed, Term
from cosat.units import SECOND

Decoder = Callable[[bytes], Any]


class InputReader:
    def __init__(self, federate: str, ports: Mapping[str, Port], feeds: Mapping[str, Feed]) -> None:
        self._federate, self._ports, self._feeds = federate, ports, feeds
        self._terms: dict[str, list[tuple[int, Decoder]]] = {}  # by index into what a step sees
        self._plain: list[tuple[str, int, Decoder]] = []  # one topic, newest value: the usual case
        self._others: list[str] = []
        self._constants: dict[str, Any] = {}  # not connected, and safe to hand out again and again
        self._defaults: dict[str, Callable[[], Any]] = {}
        self._unconnected: list[tuple[str, Callable[[], Any]]] = []
        first = 0
        for name, feed in feeds.items():
            decoders = [_decoder(term, ports[name]) for term in feed.terms]
            terms = self._terms[name] = list(enumerate(decoders, first))
            first += len(terms)
            port = ports[name]
            if feed.default is not None:
                self._defaults[name] = partial(values.decoder(port.dtype, port.shape), feed.default)
            elif not feed.required:
                self._defaults[name] = lambda: None
            if not terms and not port.every_sample:
                if port.shape and feed.default is not None:
                    self._unconnected.append((name, self._defaults[name]))
                else:
                    self._constants[name] = self._defaults[name]()
            elif len(terms) == 1 and not port.every_sample:
                self._plain.append((name, *terms[0]))
            else:
                self._others.append(name)
        self._indices = {name: index for name, index, _ in self._plain}
        self._has_others = bool(self._others or self._unconnected or self._constants)

    def read(self, start: int, end: int, seen: Sequence[Any]) -> Inputs:
        inputs = Inputs()
        inputs._reader, inputs._seen = self, seen
        for name, index, decode in self._plain:
            if sample := seen[index]:
                inputs[name] = decode(sample[1])
            else:
                self._fall_back(inputs, name, start, end)
        if self._has_others:
            self._read_others(inputs, start, end, seen)
        return inputs

    def _read_others(self, inputs: Inputs, start: int, end: int, seen: Sequence[Any]) -> None:
        inputs.update(self._constants)
        for name, default in self._unconnected:
            inputs[name] = default()
        for name in self._others:
            terms = [(seen[index], decode) for index, decode in self._terms[name]]
            if self._ports[name].every_sample:
                inputs[name] = [(t / SECOND, decode(data)) for s, decode in terms for t, data in s]
                continue
            parts = [decode(sample[1]) for sample, decode in terms if sample]
            if parts and (len(parts) == len(terms) or not self._feeds[name].required):
                inputs[name] = sum(parts[1:], parts[0])
            else:
                self._fall_back(inputs, name, start, end)

    def stamp(self, name: str, seen: Sequence[Any]) -> float | None:
        if (index := self._indices.get(name)) is not None:
            return seen[index][0] / SECOND if seen[index] else None
        if name not in self._terms:
            raise self.missing(name)
        samples = [seen[index] for index, _ in self._terms[name] if seen[index]]
        if self._ports[name].every_sample:
            samples = [history[-1] for history in samples]
        return min(sample[0] for sample in samples) / SECOND if samples else None

    def missing(self, name: str) -> Exception:
        """What to raise when a model reads an input that is not there."""
        if name not in self._feeds:
            return KeyError(f'there is no input "{name}".{suggest(str(name), self._feeds)}')
        why = "initialize() sees only the undelayed values of federates listed before its own"
        return self._no_value(name, 0, why)

    def _fall_back(self, inputs: Inputs, name: str, start: int, end: int) -> None:
        if name in self._defaults:
            inputs[name] = self._defaults[name]()
        elif end:  # initialize() may do without: it fails only if it reads this input
            stale = "" if self._feeds[name].max_age is None else " within max_age"
            raise self._no_value(name, start, f"nothing visible was published{stale}")

    def _no_value(self, name: str, time: int, why: str) -> RunError:
        topics = " + ".join(f'"{term.topic}"' for term in self._feeds[name].terms)
        cause = f'input "{name}" has no value from {topics}: {why}.'
        return RunError(
            f'{cause} Give the subscription a "default".', self._federate, time / SECOND
        )


def _decoder(term: Term, port: Port) -> Decoder:
    _, dtype, scale, offset = term
    decode = values.decoder(DTYPES[dtype], port.shape)
    if DTYPES[dtype] is port.dtype and scale == 1 and offset == 0:
        return decode
    return lambda data: decode(data) * scale + offset
