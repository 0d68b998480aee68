"""A broker in a wiring file: its topics and payloads."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from blockwerk.devices.buses.mqtt.address import broker_login, sound_topic
from blockwerk.devices.buses.words import REPORTS
from blockwerk.devices.credentials import Login
from blockwerk.devices.model import Remote, Use
from blockwerk.reading.document import Entry
from blockwerk.reading.keys import STRING, Key, Keys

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
    "will": ("lost", "What the `will` topic says when its device has died"),
}
WORDS = {  # the payloads of each kind of object, for off and on
    "sensor": ("inactive", "active"),
    "turnout": ("closed", "thrown"),
    "reported": ("closed", "thrown"),
    "light": ("off", "on"),
    "mast": ("unlit", "lit"),
}
_OPPOSITES = (("active", "inactive"), ("closed", "thrown"), ("on", "off"))


def _with_defaults(table: Mapping[str, tuple[str, str]]) -> Keys:
    return {key: Key(STRING, f"{doc}; `{usual}` by default.") for key, (usual, doc) in table.items()}


TOPICS: Keys = {
    **_with_defaults(_TOPICS),
    "status": Key(STRING, "Says `ready`, `disconnected` or `lost`; `blockwerk/BOX/CHIP/$state` by default."),
}
PAYLOADS: Keys = _with_defaults(_PAYLOADS)


def _between(form: str, text: str) -> str:
    """What stands in `text` where `form` has its {}."""
    before, _, after = form.partition("{}")
    fits = text.startswith(before) and text.endswith(after)
    return text[len(before) : len(text) - len(after)] if fits else ""


@dataclass(frozen=True)
class MqttSpec(Remote):
    login: Login
    topics: Mapping[str, str]  # each with the channel
    payloads: Mapping[str, str]
    alive: str
    will: str = ""

    def topic(self, pin: str) -> str:
        kind, _, name = pin.partition("/")
        return self.topics["reported" if kind in REPORTS else kind].replace("{}", name)

    def filters(self) -> set[str]:
        """For the topics of all objects, wired or not."""
        heads = {"".join(self.topics[kind].partition("{}")[0].rpartition("/")[:2]) for kind in _TOPICS}
        return {head + "#" for head in heads if not any(head.startswith(other) for other in heads - {head})}

    def pin(self, topic: str) -> str | None:
        """The longest topic that fits is the most telling."""
        for kind in sorted(_TOPICS, key=lambda kind: -len(self.topics[kind])):
            if name := _between(self.topics[kind], topic):
                return f"{kind}/{name}"
        return None

    def aspect(self, payload: str) -> str:
        return _between(self.payloads["lit"], payload) or _between(self.payloads["unlit"], payload) or payload

    def clash(self, uses: Iterable[Use]) -> str | None:
        """A box that heard its own commands would take them for reports."""
        users = {self.topics["status"]: "the status"}
        if self.alive in users:
            return f"'alive' and the status have the same topic, {self.alive}"
        users |= {self.alive: "'alive'", self.will: "'will'"}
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


def _inner(entry: Entry, key: str, keys: Keys) -> Entry:
    return Entry(entry.document, (*entry.path, key), entry.values.get(key, {}), keys)


def read_broker(entry: Entry, place: str) -> Remote:
    login, channel = broker_login(entry, "broker", prefixed=False), entry.string("channel")
    given, said = _inner(entry, "topics", TOPICS), _inner(entry, "payloads", PAYLOADS)
    topics = {key: channel + given.string(key, usual) for key, (usual, _) in _TOPICS.items()}
    topics["status"] = channel + given.string("status", f"blockwerk/{place}/$state")
    payloads = {key: said.string(key, usual) for key, (usual, _) in _PAYLOADS.items()}
    for key in ("channel", "alive", "will"):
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
    alive, will = (channel + entry.string(key) if key in entry else "" for key in ("alive", "will"))
    return MqttSpec(entry.string("broker"), entry.values, login, topics, payloads, alive, will)
