"""JMRI: whatever layout it is connected to, through the JSON WebSocket of its web server."""

from collections.abc import Iterator

from blockwerk.devices.buses.jmri.spec import APPEARANCES, PORT, JmriSpec, changes_only, read_server
from blockwerk.devices.buses.kind import TRACK_POWER, TYPE, BusKind, Object
from blockwerk.devices.buses.words import REPORTS, Masts
from blockwerk.devices.driver import Chip
from blockwerk.devices.finding import Finding
from blockwerk.devices.model import Wiring
from blockwerk.devices.runtime import Runtime
from blockwerk.interlocking.installation import Box
from blockwerk.reading.keys import STRING, Key
from blockwerk.reading.problems import InputError


def _findings(box: Box, wiring: Wiring) -> Iterator[Finding]:
    for name, load in wiring.loads.items():
        if not isinstance(wiring.chips[load.pins[0].chip].remote, JmriSpec):
            continue
        (kind, _, own), key = load.pins[0].name.partition("/"), f"loads.{name}"
        repeated = not getattr(load, "solenoid", False)
        if kind == "mast" and repeated:
            message = f"JMRI never repeats a stop that the decoder of '{name}' has missed"
            yield Finding(key, f"{message}: turnouts, or a head on turnouts, are safer", error=False)
        # Any name but an internal one may be a user name, behind which anything can stand.
        elif kind == "head" and repeated and (changes_only(kind, own) or not own.startswith("IH")):
            message = f"'{name}' may be a DCC head, to which JMRI never repeats a stop that it has missed"
            yield Finding(key, f"{message}: turnouts are safer", error=False)
        for aspect in getattr(load, "aspects", ()) if kind == "head" else ():
            if aspect not in APPEARANCES:
                yield Finding(
                    key, f"'{name}' has the aspect '{aspect}', but a head shows {', '.join(APPEARANCES)}"
                )


def _open(spec: JmriSpec, masts: Masts, runtime: Runtime) -> Chip:
    try:
        from blockwerk.devices.buses.jmri.driver import JmriChip
    except ModuleNotFoundError:
        raise InputError("websockets is not installed: install Blockwerk with its extra [jmri]") from None
    return JmriChip(spec, masts, runtime)


KIND = BusKind(
    "JMRI's web server. Objects have their system or user names there. "
    "A signal is `mast/NAME` with that mast's aspects, or `head/NAME` with colours such as `Red`.",
    {
        "type": TYPE,
        "host": Key(STRING, f"Its name or IP address, with `:PORT` unless that is {PORT}.", required=True),
        **TRACK_POWER,
        "connection": Key(STRING, "The one whose track power counts, if that is not JMRI's default."),
    },
    read_server,
    _open,
    {
        "sensor": Object(("in", "out")),
        **dict.fromkeys(REPORTS, Object(("in",))),
        "light": Object(("out",)),
        "turnout": Object(("out", "word")),
        "mast": Object(("word",)),
        "head": Object(("word",)),
    },
    shared=True,
    findings=_findings,
)
