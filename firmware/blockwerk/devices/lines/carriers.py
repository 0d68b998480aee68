"""The ways that a line can take beside a cable and a socket."""

from blockwerk.devices.buses import BUS_KINDS
from blockwerk.devices.buses.kind import Carrier


def _carriers() -> list[Carrier]:
    return [kind.carrier for kind in BUS_KINDS.values() if kind.carrier]


def carrier_of(port: str) -> Carrier | None:
    scheme, is_url, _ = port.partition("://")
    if not is_url or scheme in ("socket", "listen"):
        return None  # and no bus is loaded
    return next((carrier for carrier in _carriers() if carrier.takes(port)), None)


def carried_forms() -> str:
    return " or ".join(carrier.form for carrier in _carriers())


def port_forms() -> str:
    return f"a device, socket://HOST:PORT, listen://HOST:PORT or {carried_forms()}"
