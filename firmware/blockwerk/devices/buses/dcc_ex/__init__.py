"""DCC-EX: a command station on a serial port or a socket."""

from collections.abc import Iterator

from blockwerk.devices.buses.dcc_ex.spec import STATION_BAUD, DccExSpec, read_station
from blockwerk.devices.buses.kind import DECODER_ASPECTS, DECODERS, TRACK_POWER, TYPE, BusKind, Object
from blockwerk.devices.buses.words import REPORTS, Masts
from blockwerk.devices.driver import Chip
from blockwerk.devices.finding import Finding
from blockwerk.devices.model import Wiring
from blockwerk.devices.runtime import Runtime
from blockwerk.interlocking.installation import Box
from blockwerk.reading.keys import STRING, WHOLE, Key, Type

_IDS = range(32768)
_HIGHEST_ASPECT = 31
_NUMBERS = Type(
    "a list of whole numbers",
    lambda value: isinstance(value, list) and all(map(WHOLE.accepts, value)),
    {"type": "array", "items": WHOLE.schema},
)


def _findings(box: Box, wiring: Wiring) -> Iterator[Finding]:
    for name, load in wiring.loads.items():
        if isinstance(wiring.chips[load.pins[0].chip].remote, DccExSpec):
            numbers = (each for each in getattr(load, "aspects", ()) if isinstance(each, int))
            if (highest := max(numbers, default=0)) > _HIGHEST_ASPECT:
                message = f"'{name}' has aspect {highest}, but DCC-EX 5.6 refuses any above {_HIGHEST_ASPECT}"
                yield Finding(f"loads.{name}", message, error=False)


def _open(spec: DccExSpec, masts: Masts, runtime: Runtime) -> Chip:
    from blockwerk.devices.buses.dcc_ex.driver import DccExChip  # reading a file needs no driver

    return DccExChip(spec, masts, runtime)


KIND = BusKind(
    "A DCC-EX command station. A mast is the address of an extended accessory, and its aspects are numbers.",
    {
        "type": TYPE,
        "port": Key(STRING, "A serial device, or `socket://HOST:2560`.", required=True),
        "baud": Key(WHOLE, f"{STATION_BAUD} by default."),
        **TRACK_POWER,
        "alive": Key(
            _NUMBERS, "Sensors wired to be always active, one on each expander; or the chip is lost."
        ),
    },
    read_station,
    _open,
    {
        **dict.fromkeys(("sensor", *REPORTS), Object(("in",), _IDS)),
        "turnout": Object(("out", "word"), _IDS),
        "accessory": Object(("out", "word"), DECODERS, DECODERS[-4:]),
        "output": Object(("out",), _IDS),
        "vpin": Object(("out",), _IDS[1:]),
        "mast": Object(("word",), DECODERS, DECODERS[-1:]),
    },
    aspects=DECODER_ASPECTS,
    findings=_findings,
)
