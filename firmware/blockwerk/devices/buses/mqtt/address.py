"""The address of a broker, and the login to it."""

from typing import NamedTuple
from urllib.parse import urlsplit

from blockwerk.devices.credentials import Login, read_login
from blockwerk.reading.document import Entry

_USUAL_PORTS = {"mqtt": 1883, "mqtts": 8883}

_LONGEST_TOPIC = 500


class BrokerAddress(NamedTuple):
    host: str
    port: int
    tls: bool
    prefix: str

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def on_broker(port: str) -> bool:
    return port.partition("://")[0] in _USUAL_PORTS and "://" in port


def sound_topic(topic: str) -> bool:
    return 0 < len(topic) <= _LONGEST_TOPIC and topic.isprintable() and not {"+", "#"} & set(topic)


def broker_address(url: str, prefixed: bool) -> BrokerAddress:
    """Raises ValueError, which never quotes the address: there may be a password in it."""
    if "@" in url:
        raise ValueError("a login does not belong in the address: give 'user' and 'password_file'")
    form = "mqtt://HOST:PORT" + "/PREFIX" * prefixed
    try:
        parts = urlsplit(url)
        port, prefix = parts.port, parts.path.strip("/")
        (parts.hostname or "").encode("idna")
    except ValueError:
        raise ValueError(f"write {form}, or the same with mqtts") from None
    if not on_broker(url) or not parts.hostname or port == 0 or bool(prefix) != prefixed or "?" in url:
        raise ValueError(f"write {form}, or the same with mqtts")
    if not sound_topic(url):
        raise ValueError(f"the address may have up to {_LONGEST_TOPIC} characters, and neither + nor #")
    return BrokerAddress(parts.hostname, port or _USUAL_PORTS[parts.scheme], parts.scheme == "mqtts", prefix)


def broker_login(entry: Entry, key: str, prefixed: bool) -> Login:
    """`key` gives the broker."""
    try:
        address = broker_address(entry.string(key), prefixed)
    except ValueError as error:
        entry.fail(str(error), key)
    login = read_login(entry)
    if "ca_file" in entry and not address.tls:
        entry.fail("'ca_file' has no effect without TLS: write mqtts://", "ca_file")
    return login
