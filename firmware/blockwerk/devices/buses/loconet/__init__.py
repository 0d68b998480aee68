"""LocoNet: on a serial interface, or through an LbServer."""

from blockwerk.devices.buses.kind import DECODER_ASPECTS, DECODERS, TYPE, BusKind, Object
from blockwerk.devices.buses.loconet.spec import BAUD, SERVER, LocoNetSpec, read_loconet
from blockwerk.devices.buses.words import REPORTS, Masts
from blockwerk.devices.driver import Chip
from blockwerk.devices.runtime import Runtime
from blockwerk.reading.keys import DURATION, FLAG, STRING, WHOLE, Key

_TURNOUTS = range(1, 2041)  # the next four are broadcasts to every decoder


def _open(spec: LocoNetSpec, masts: Masts, runtime: Runtime) -> Chip:
    from blockwerk.devices.buses.loconet.driver import LocoNetChip  # reading a file needs no driver

    return LocoNetChip(spec, masts, runtime)


KIND = BusKind(
    "A LocoNet. A mast is the address of an extended accessory, and its aspects are numbers. "
    "It counts as RCN-213 does: `mast/1` is JMRI's 5, unless JMRI's mast has its address offset.",
    {
        "type": TYPE,
        "port": Key(STRING, f"A serial device, or `{SERVER}HOST:1234`.", required=True),
        "baud": Key(WHOLE, f"{BAUD} by default; 115200 for an Intellibox II or IB-COM."),
        "pulse": Key(DURATION, "How long a turnout's coil is on; 100ms by default."),
        "ask_station": Key(
            FLAG, "`false` if there is no command station, or if its slots do not show the track power."
        ),
    },
    read_loconet,
    _open,
    {
        "sensor": Object(("in",), range(1, 4097)),
        **dict.fromkeys(("switch", "aux", *REPORTS), Object(("in",), _TURNOUTS)),
        "turnout": Object(("out", "word"), _TURNOUTS),
        "mast": Object(("word",), DECODERS, DECODERS[-1:]),
    },
    aspects=DECODER_ASPECTS,
)
