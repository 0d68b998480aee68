"""Who may look, who may work the box, and how often they may ask."""

import hmac
import ipaddress
import os
import secrets
import socket
import time
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import urlsplit

TOKEN_FILE = "panel.token"
_TOKEN_BYTES = 18


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host == "localhost"


def new_token() -> str:
    return secrets.token_urlsafe(_TOKEN_BYTES)


def kept_token(folder: Path) -> str:
    """The same after a restart, so that a tablet's bookmark goes on working."""
    path = folder / TOKEN_FILE
    if not path.exists() or len(path.read_bytes().strip()) < _TOKEN_BYTES:
        folder.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
            file.write(f"{new_token()}\n")
    return path.read_text(errors="replace").strip()


class Admission:
    def __init__(self, host: str, token: str | None, names: Iterable[str] = ()) -> None:
        self.host, self.token = host, token
        own = () if is_loopback(host) else (socket.gethostname(), f"{socket.gethostname()}.local")
        self._names = {name.lower() for name in ("localhost", host, *own, *names)}

    def addressed_here(self, host: str, origin: str | None) -> bool:
        """Another site's page has another Origin, or if it points its own name here, another Host."""
        try:
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            return False
        known = name in self._names or (
            _address(name) is not None and is_loopback(name) >= is_loopback(self.host)
        )
        return known and (
            origin is None or origin.lower() in (f"http://{host}".lower(), f"https://{host}".lower())
        )

    def admits(self, token: object) -> bool:
        if self.token is None:
            return True
        return isinstance(token, str) and hmac.compare_digest(ascii(token), ascii(self.token))


class Allowance:
    """A leaky bucket."""

    def __init__(self, per_second: float, burst: float) -> None:
        self._rate, self._burst = per_second, burst
        self._left, self._at = burst, time.monotonic()

    def spend(self) -> bool:
        now = time.monotonic()
        self._left, self._at = min(self._burst, self._left + (now - self._at) * self._rate), now
        if self._left < 1:
            return False
        self._left -= 1
        return True
