"""A servo for points, an arm or a disc."""

from collections.abc import Container, Sequence

from blockwerk.devices.loads.kind import LOAD_TYPE, LoadKind
from blockwerk.devices.loads.servo.driver import Servo, Turns
from blockwerk.devices.loads.servo.spec import ServoSpec, read_servo
from blockwerk.reading.keys import DURATION, FLAG, STRING, WHOLE_BY_NAME, Key


def _servos(specs: Sequence[ServoSpec], signals: Container[str]) -> list[Servo]:
    turns = Turns()
    return sorted(
        (Servo(spec, turns, spec.terminals[0] in signals) for spec in specs), key=lambda servo: servo.rank
    )


KIND = LoadKind(
    "A servo for points, a disc, or a single output such as a semaphore arm.",
    {
        "type": LOAD_TYPE,
        "pin": Key(STRING, "A channel of a PCA9685.", required=True),
        "ends": Key(
            WHOLE_BY_NAME,
            "Microseconds of pulse for `normal` and `reversed`, `red` and `white`, or `off` and `on`.",
            required=True,
        ),
        "travel": Key(DURATION, "How long it takes from end to end; 1s by default, 300ms for a disc."),
        "hold": Key(FLAG, "`false` stops the pulses once it has arrived, so that it does not hum."),
    },
    read_servo,
    together=_servos,
    when_hung="A servo keeps its arm where it is, with or without power. The service puts it to stop after a "
    "crash, but nothing does if the whole Pi hangs: let the heartbeat timer cut the track power.",
)
