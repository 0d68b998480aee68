"""The `[chips]` that have no pins: a broker, a command station. Their objects stand in for pins."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from blockwerk.reading.document import Entry
from blockwerk.reading.keys import STRING, TABLE, WHOLE, Key, Keys, keyword
from blockwerk.wiring.chips import Remote
from blockwerk.wiring.credentials import LOGIN, Login, read_login, sound_topic
from blockwerk.wiring.loads import Use

# JMRI's, but for `reported`: JMRI hears a turnout where it commands it, which proves nothing.
_TOPICS = {
    "sensor": ("track/sensor/{}", "Where a sensor reports"),
    "turnout": ("track/turnout/{}", "Where a turnout is commanded"),
    "reported": ("track/turnout/{}/state", "Where a turnout reports how it lies"),
    "light": ("track/light/{}", "Where a light is commanded"),
    "mast": ("track/signalmast/{}", "Where a mast is given its aspect"),
}
_PAYLOADS = {
    "active": ("ACTIVE", "A sensor that is active"),
    "inactive": ("INACTIVE", "A sensor that is not"),
    "closed": ("CLOSED", "A turnout that is closed"),
    "thrown": ("THROWN", "A turnout that is thrown"),
    "on": ("ON", "A light that is on"),
    "off": ("OFF", "A light that is off"),
    "lit": ("{}; Lit; Unheld", "A mast, with `{}` for its aspect"),
    "unlit": ("{}; Unlit; Unheld", "The mast of a distant that is dark"),
    "alive": ("online", "What the `alive` topic says while all is well"),
}
_OPPOSITES = (("active", "inactive"), ("closed", "thrown"), ("on", "off"))
_SOCKET = re.compile(r"socket://(\[[\da-fA-F:]+\]|[\w.-]+):(\d{1,5})", re.ASCII)
_STATION_BAUD = 115_200
_IDS, _DECODERS = range(32768), range(1, 2045)
REPORTS = ("closed", "thrown")  # the inputs that follow what a turnout reports


def _with_defaults(table: Mapping[str, tuple[str, str]]) -> Keys:
    return {key: Key(STRING, f"{doc}; `{usual}` by default.") for key, (usual, doc) in table.items()}


TOPICS: Keys = {
    **_with_defaults(_TOPICS),
    "status": Key(STRING, "Says `ready`, `disconnected` or `lost`; `blockwerk/BOX/CHIP/$state` by default."),
}
PAYLOADS: Keys = _with_defaults(_PAYLOADS)


@dataclass(frozen=True)
class MqttSpec(Remote):
    login: Login
    topics: Mapping[str, str]  # each with the channel
    payloads: Mapping[str, str]
    alive: str

    def topic(self, pin: str) -> str:
        kind, _, name = pin.partition("/")
        return self.topics["reported" if kind in REPORTS else kind].replace("{}", name)

    def clash(self, uses: Iterable[Use]) -> str | None:
        """A box that heard its own commands would take them for reports."""
        users = {self.topics["status"]: "the status"}
        if self.alive in users:
            return f"'alive' and the status have the same topic, {self.alive}"
        users[self.alive] = "'alive'"
        reports: set[str] = set()
        for use in uses:
            topic, (kind, _, name) = self.topic(use.pin.name), use.pin.name.partition("/")
            if kind in REPORTS:
                if name in reports:
                    continue
                reports.add(name)
            if topic in users:
                return f"{users[topic]} and '{use}' have the same topic, {topic}: an echo is no report"
            users[topic] = f"'{use}'"
        return None


@dataclass(frozen=True)
class DccExSpec(Remote):
    baud: int


def _inner(entry: Entry, key: str, keys: Keys) -> Entry:
    return Entry(entry.document, (*entry.path, key), entry.values.get(key, {}), keys)


def _mqtt(entry: Entry, place: str) -> Remote:
    login, channel = read_login(entry, "broker", prefixed=False), entry.string("channel")
    given, said = _inner(entry, "topics", TOPICS), _inner(entry, "payloads", PAYLOADS)
    topics = {key: channel + given.string(key, usual) for key, (usual, _) in _TOPICS.items()}
    topics["status"] = channel + given.string("status", f"blockwerk/{place}/$state")
    payloads = {key: said.string(key, usual) for key, (usual, _) in _PAYLOADS.items()}
    for key in ("channel", "alive"):
        if key in entry and not sound_topic(entry.string(key)):
            entry.fail(f"'{key}' must be a short topic without + or #", key)
    for key, topic in topics.items():
        if not sound_topic(topic):
            given.fail(f"'{key}' must be a short topic without + or #", key)
        if key in _TOPICS and "{}" not in topic:
            given.fail(f"'{key}' needs {{}} where the name goes, as in \"{_TOPICS[key][0]}\"", key)
    for one, other in _OPPOSITES:
        if payloads[one] == payloads[other]:
            said.fail(f"'{one}' and '{other}' must differ", one if one in said else other)
    if "{}" not in payloads["lit"]:
        said.fail("'lit' needs {} where the aspect goes", "lit")
    alive = channel + entry.string("alive") if "alive" in entry else ""
    return MqttSpec(entry.string("broker"), entry.values, login, topics, payloads, alive)


def _dcc_ex(entry: Entry, place: str) -> Remote:
    port = entry.string("port")
    url = _SOCKET.fullmatch(port)
    if not (0 < int(url[2]) < 65536 if url else port.startswith("/") and port.isprintable()):
        entry.fail("write a device such as /dev/ttyACM0, or socket://HOST:2560", "port")
    return DccExSpec(port, entry.values, entry.whole("baud", _STATION_BAUD, 9600, 4_000_000))


class Object(NamedTuple):
    """A kind of thing on a chip. It is written where a pin would be, as `sensor/12`."""

    directions: tuple[str, ...]
    numbers: range | None = None  # None: it has a name


class RemoteKind(NamedTuple):
    doc: str
    keys: Keys
    read: Callable[[Entry, str], Remote]
    objects: Mapping[str, Object]

    def pin(self, written: str, direction: str) -> str:
        """The one spelling of an object. Raises ValueError."""
        kind, _, name = (word.strip() for word in written.partition("/"))
        kind = keyword(kind, self.objects)
        fitting = [each for each, what in self.objects.items() if direction in what.directions]
        if not fitting:
            raise ValueError("a servo needs a channel of a PCA9685; on this chip, make it a turnout")
        if kind not in fitting or not name:
            ending = "NAME" if self.objects[fitting[0]].numbers is None else "NUMBER"
            raise ValueError(f"'{written}' will not do here: write {' or '.join(fitting)}, then /{ending}")
        numbers = self.objects[kind].numbers
        if numbers is None:
            if not sound_topic(name) or " " in name:
                raise ValueError(f"the name in '{written}' must be short, and without spaces, + or #")
            return f"{kind}/{name}"
        if not (name.isdecimal() and len(name) < 9 and int(name) in numbers):
            raise ValueError(f"'{kind}' takes a number from {numbers[0]} to {numbers[-1]}")
        return f"{kind}/{int(name)}"


_TYPE = Key(STRING, "The kind of chip.", required=True)
REMOTE_KINDS: Mapping[str, RemoteKind] = {
    "mqtt": RemoteKind(
        "An MQTT broker. Topics and payloads are JMRI's unless others are given.",
        {
            "type": _TYPE,
            "broker": Key(STRING, "`mqtt://HOST:PORT`, or `mqtts://HOST:PORT` for TLS.", required=True),
            **LOGIN,
            "channel": Key(STRING, "What comes before every topic, such as `/trains/`; nothing by default."),
            "topics": Key(TABLE, "Other topics, with `{}` for the name."),
            "payloads": Key(TABLE, "Other payloads."),
            "alive": Key(STRING, "The topic of a device's last will: the chip is lost with that device."),
        },
        _mqtt,
        {
            "sensor": Object(("in", "out")),
            **dict.fromkeys(REPORTS, Object(("in",))),
            "light": Object(("out",)),
            "turnout": Object(("out", "word")),
            "mast": Object(("word",)),
        },
    ),
    "dcc-ex": RemoteKind(
        "A DCC-EX command station.",
        {
            "type": _TYPE,
            "port": Key(STRING, "A serial device, or `socket://HOST:2560`.", required=True),
            "baud": Key(WHOLE, f"{_STATION_BAUD} by default."),
        },
        _dcc_ex,
        {
            **dict.fromkeys(("sensor", *REPORTS), Object(("in",), _IDS)),
            "turnout": Object(("out", "word"), _IDS),
            "accessory": Object(("out", "word"), _DECODERS),
            "output": Object(("out",), _IDS),
            "vpin": Object(("out",), _IDS[1:]),
            "mast": Object(("word",), _DECODERS),
        },
    ),
}
