"""How a box gets at a broker or another box over a network: addresses, logins and keys."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from blockwerk.reading.document import Entry
from blockwerk.reading.keys import STRING, Key, Keys
from blockwerk.reading.problems import InputError

_USUAL_PORTS = {"mqtt": 1883, "mqtts": 8883}
_LONGEST_SECRET, _LONGEST_TOPIC = 4096, 500
_VARIABLE = re.compile(r"[A-Za-z_]\w*", re.ASCII)

LOGIN: Keys = {
    "user": Key(STRING, "The name to log in to the broker with."),
    "password_file": Key(STRING, "A file that holds the password; a relative path starts at this file."),
    "password_env": Key(STRING, "Or the environment variable that holds it."),
    "ca_file": Key(STRING, "For `mqtts`: the certificate that vouches for the broker; else the system's."),
}
KEY: Keys = {
    "key_file": Key(STRING, "On a network: a file with a key that both ends share, to authenticate frames."),
    "key_env": Key(STRING, "Or the environment variable that holds it."),
}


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


@dataclass(frozen=True)
class Secret:
    """Where a password or key is kept. Only a box that runs reads it."""

    what: str
    file: str = ""
    variable: str = ""
    folder: Path = field(default=Path(), compare=False)

    def __str__(self) -> str:
        return f"the {self.what} in {self.folder / self.file if self.file else f'${self.variable}'}"

    def read(self) -> bytes:
        value = os.fsencode(os.environ.get(self.variable, "")) if self.variable else self._from_file()
        value = value.removeprefix(b"\xef\xbb\xbf").strip(b"\r\n")
        if not 0 < len(value) <= _LONGEST_SECRET:
            raise InputError(f"{self} is {f'longer than {_LONGEST_SECRET} bytes' if value else 'missing'}")
        return value

    def _from_file(self) -> bytes:
        try:
            with (self.folder / self.file).open("rb") as file:
                return file.read(2 * _LONGEST_SECRET)
        except (OSError, ValueError) as error:
            raise InputError(f"{self} cannot be read: {getattr(error, 'strerror', error)}") from None

    def written(self) -> dict[str, str]:
        return {f"{self.what}_file": self.file} if self.file else {f"{self.what}_env": self.variable}


@dataclass(frozen=True)
class Login:
    user: str = ""
    password: Secret | None = None
    ca_file: str = ""
    folder: Path = field(default=Path(), compare=False)

    def written(self) -> dict[str, str]:
        values = {"user": self.user, **(self.password.written() if self.password else {})}
        return {key: value for key, value in (values | {"ca_file": self.ca_file}).items() if value}


NO_LOGIN = Login()


def read_secret(entry: Entry, what: str) -> Secret | None:
    file, variable = f"{what}_file", f"{what}_env"
    if not entry.one_of(file, variable):
        return None
    if variable in entry and not _VARIABLE.fullmatch(entry.string(variable)):
        entry.fail(f"'{variable}' takes the name of an environment variable, not the {what}", variable)
    return Secret(what, entry.string(file), entry.string(variable), entry.document.path.parent.absolute())


def read_login(entry: Entry, key: str, prefixed: bool) -> Login:
    """`key` gives the broker."""
    try:
        address = broker_address(entry.string(key), prefixed)
    except ValueError as error:
        entry.fail(str(error), key)
    password = read_secret(entry, "password")
    if password and "user" not in entry:
        entry.fail("a password needs a 'user'")
    if "ca_file" in entry and not address.tls:
        entry.fail("'ca_file' has no effect without TLS: write mqtts://", "ca_file")
    return Login(
        entry.string("user"), password, entry.string("ca_file"), entry.document.path.parent.absolute()
    )
