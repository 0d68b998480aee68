"""DCC-EX: a command station on a serial port or a socket."""

from blockwerk.devices.buses.dcc_ex.spec import STATION_BAUD, DccExSpec, read_station
from blockwerk.devices.buses.kind import DECODER_ASPECTS, DECODERS, TYPE, BusKind, Object
from blockwerk.devices.buses.words import REPORTS, Masts
from blockwerk.devices.driver import Chip
from blockwerk.reading.keys import STRING, WHOLE, Key

_IDS = range(32768)


def _open(spec: DccExSpec, masts: Masts) -> Chip:
    from blockwerk.devices.buses.dcc_ex.driver import DccExChip  # reading a file needs no serial port

    return DccExChip(spec, masts)


KIND = BusKind(
    "A DCC-EX command station. A mast is the address of an extended accessory, and its aspects are numbers.",
    {
        "type": TYPE,
        "port": Key(STRING, "A serial device, or `socket://HOST:2560`.", required=True),
        "baud": Key(WHOLE, f"{STATION_BAUD} by default."),
    },
    read_station,
    _open,
    {
        **dict.fromkeys(("sensor", *REPORTS), Object(("in",), _IDS)),
        "turnout": Object(("out", "word"), _IDS),
        "accessory": Object(("out", "word"), DECODERS),
        "output": Object(("out",), _IDS),
        "vpin": Object(("out",), _IDS[1:]),
        "mast": Object(("word",), DECODERS),
    },
    aspects=DECODER_ASPECTS,
)
