"""How a box gets at a broker or another box over a network: logins and keys."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from blockwerk.reading.document import Entry
from blockwerk.reading.keys import STRING, Key, Keys
from blockwerk.reading.problems import InputError

_LONGEST_SECRET = 4096
_VARIABLE = re.compile(r"[A-Za-z_]\w*", re.ASCII)

LOGIN: Keys = {
    "user": Key(STRING, "The name to log in to the broker with."),
    "password_file": Key(STRING, "A file that holds the password; a relative path starts at this file."),
    "password_env": Key(STRING, "Or the environment variable that holds it."),
    "ca_file": Key(STRING, "With TLS: the certificate that vouches for the broker; else the system's."),
}
KEY: Keys = {
    "key_file": Key(STRING, "On a network: a file with a key that both ends share, to authenticate frames."),
    "key_env": Key(STRING, "Or the environment variable that holds it."),
}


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


def read_login(entry: Entry) -> Login:
    password = read_secret(entry, "password")
    if password and "user" not in entry:
        entry.fail("a password needs a 'user'")
    return Login(
        entry.string("user"), password, entry.string("ca_file"), entry.document.path.parent.absolute()
    )
