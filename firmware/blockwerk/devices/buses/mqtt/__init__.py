"""MQTT: a broker, as a layout's bus and as a way for block lines."""

from functools import partial

from blockwerk.devices.buses.kind import TYPE, BusKind, Carrier, Object
from blockwerk.devices.buses.mqtt.address import broker_address, broker_login, on_broker, sound_topic
from blockwerk.devices.buses.mqtt.spec import PAYLOADS, TOPICS, MqttSpec, read_broker
from blockwerk.devices.buses.words import REPORTS, Masts
from blockwerk.devices.credentials import LOGIN
from blockwerk.devices.driver import Chip
from blockwerk.devices.port import AnyPort, Passage
from blockwerk.devices.runtime import Runtime
from blockwerk.reading.keys import STRING, TABLE, Key


def _open(spec: MqttSpec, masts: Masts, runtime: Runtime) -> Chip:
    from blockwerk.devices.buses.mqtt.driver import MqttChip  # reading a file needs no ssl

    return MqttChip(spec, masts, runtime)


def _open_line(passage: Passage) -> AnyPort:
    from blockwerk.devices.buses.mqtt.line_port import BrokerPort

    return BrokerPort(passage)


def _unfit_name(name: str) -> str | None:
    return None if sound_topic(name) and " " not in name else "must be short, and without spaces, + or #"


KIND = BusKind(
    "An MQTT broker. Topics and payloads are JMRI's unless others are given. "
    "A line goes through a broker with the port `mqtt[s]://HOST:PORT/PREFIX`.",
    {
        "type": TYPE,
        "broker": Key(STRING, "`mqtt://HOST:PORT`, or `mqtts://HOST:PORT` for TLS.", required=True),
        **LOGIN,
        "channel": Key(STRING, "What comes before every topic, such as `/trains/`; nothing by default."),
        "topics": Key(TABLE, "Other topics, with `{}` for the name."),
        "payloads": Key(TABLE, "Other payloads."),
        "alive": Key(STRING, "The topic of a device's last will: the chip is lost with that device."),
        "will": Key(STRING, "The same for a device that never says that it is up; JMRI's is `track/$state`."),
    },
    read_broker,
    _open,
    {
        "sensor": Object(("in", "out")),
        **dict.fromkeys(REPORTS, Object(("in",))),
        "light": Object(("out",)),
        "turnout": Object(("out", "word")),
        "mast": Object(("word",)),
    },
    unfit_name=_unfit_name,
    shared=True,
    tables={"topics": ("topics of a broker", TOPICS), "payloads": ("payloads of a broker", PAYLOADS)},
    carrier=Carrier(
        "mqtt://HOST:PORT/PREFIX",
        on_broker,
        partial(broker_login, key="port", prefixed=True),
        lambda port: (
            broker_address(port, prefixed=True).prefix
        ),  # the broker may have another name at each end
        _open_line,
    ),
)
