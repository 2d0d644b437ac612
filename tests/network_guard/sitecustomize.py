"""Every Python process with this folder on its path notes each use of an address, and refuses any beyond loopback.

An audit hook runs before the call that it is told of, so a refused attempt is never made.
"""

import ipaddress
import json
import os
import sys

_ADDRESSED = ("socket.connect", "socket.bind", "socket.sendto", "socket.sendmsg")
_LOOKUPS = ("socket.getaddrinfo", "socket.gethostbyname", "socket.gethostbyaddr", "socket.getnameinfo")
_LOG = os.environ["NETWORK_LOG"]


def _is_loopback(host):
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _guard(event, arguments):
    if event in _ADDRESSED and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    elif event in _LOOKUPS:
        host = arguments[0][0] if isinstance(arguments[0], tuple) else arguments[0]
    else:
        return
    host = host.decode() if isinstance(host, bytes) else str(host)
    allowed = _is_loopback(host)
    # Libraries swallow errors of the network, so the test reads this log and not the exit code.
    with open(_LOG, "a", encoding="utf-8") as log:  # noqa: PTH123
        print(json.dumps({"event": event, "host": host, "allowed": allowed, "program": sys.orig_argv}), file=log)
    if not allowed:
        raise PermissionError(f"{event} to {host!r} is refused by the test")


sys.addaudithook(_guard)
