"""Host names for tests, with no question to any name server."""

import socket

import pytest


def resolve_only(monkeypatch, names):
    """Let these names, each with a list of addresses, be the only ones. They may be added to."""
    real = socket.getaddrinfo

    def getaddrinfo(host, port, family=0, type=0, proto=0, flags=0):
        flags |= socket.AI_NUMERICHOST
        addresses = names.get(host, [host])
        return [row for each in addresses for row in real(each, port, family, type, proto, flags)]

    monkeypatch.setattr(socket, "getaddrinfo", getaddrinfo)


def free_ipv6_port(kind=socket.SOCK_STREAM):
    """A free port of ::1. Without that address, the test is skipped."""
    try:
        with socket.socket(socket.AF_INET6, kind) as probe:
            probe.bind(("::1", 0))
            return probe.getsockname()[1]
    except OSError:
        pytest.skip("this machine has no IPv6 loopback")
