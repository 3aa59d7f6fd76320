"""Refuse every connection and name look-up but loopback, in this process."""

import sys

_LOOPBACK = ("127.0.0.1", "::1", "localhost", "", None)


def _guard(event, args):
    if event == "socket.connect" and isinstance(args[1], tuple):
        host = args[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = args[0]
    else:
        return
    if host not in _LOOPBACK:
        raise OSError(f"tests may reach loopback only, not {host!r}")


def install():
    sys.addaudithook(_guard)
