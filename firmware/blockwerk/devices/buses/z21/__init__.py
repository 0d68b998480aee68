"""Z21: Roco's and Fleischmann's command station, over UDP."""

from blockwerk.devices.buses.kind import DECODER_ASPECTS, DECODERS, TRACK_POWER, TYPE, BusKind, Object
from blockwerk.devices.buses.words import REPORTS, Masts
from blockwerk.devices.buses.z21.spec import PORT, Z21Spec, read_station, unfit_input
from blockwerk.devices.driver import Chip
from blockwerk.devices.runtime import Runtime
from blockwerk.reading.keys import DURATION, STRING, WHOLE, Key


def _open(spec: Z21Spec, masts: Masts, runtime: Runtime) -> Chip:
    from blockwerk.devices.buses.z21.driver import Z21Chip  # reading a file needs no driver

    return Z21Chip(spec, masts, runtime)


KIND = BusKind(
    "A Z21 command station. A detector is `sensor/MODULE.INPUT` on the R-Bus and `can/MODULE.INPUT` on CAN. "
    "A mast is the address of an extended accessory, and its aspects are numbers.",
    {
        "type": TYPE,
        "host": Key(STRING, f"Its name or IP address, with `:PORT` unless that is {PORT}.", required=True),
        **TRACK_POWER,
        "offset": Key(
            WHOLE, "4 if each accessory has a number that is 4 higher in the Z21 app; 0 by default."
        ),
        "pulse": Key(DURATION, "How long an accessory's output is on; 100ms by default."),
    },
    read_station,
    _open,
    {
        "sensor": Object(("in",)),
        "can": Object(("in",)),
        **dict.fromkeys(REPORTS, Object(("in",), DECODERS)),
        "accessory": Object(("out", "word"), DECODERS),
        "mast": Object(("word",), DECODERS[:-1]),  # the last is the emergency stop of all decoders
    },
    aspects=DECODER_ASPECTS,
    unfit_name=unfit_input,
)
