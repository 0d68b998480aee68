"""Wirings for the tests of loads and faults."""

import tempfile
from itertools import cycle
from pathlib import Path

from blockwerk.devices.chips import CHIP_KINDS
from blockwerk.devices.loads import LOAD_KINDS as ALL_LOADS
from blockwerk.wiring.file import read_wiring

# Those that go on pins.
LOAD_KINDS = {name: kind for name, kind in ALL_LOADS.items() if name not in ("turnout", "mast")}


def wiring_from(text, box):
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, f"{box.name}.toml")).write_text(f"format = 1\n{text}")
        return read_wiring(file, box)


def every_load(box, real_time=False):
    """Any box with every kind of load, active low, on two buses and a shared interrupt line."""
    own = (f'"pi:{number}"' for number in (6, 7, *range(9, 14), *range(16, 26)))
    mcp = CHIP_KINDS["mcp23017"]
    ins = (f'"in{chip}:{pin}"' for chip in range(8) for pin in mcp.inputs)
    outs = (f'"out{chip}:{pin}"' for chip in range(7) for pin in mcp.pins)
    servos = (f'"servos:{channel}"' for channel in range(16))
    chips = ['servos = { type = "pca9685", address = 0x40 }']
    chips += [f'in{n} = {{ type = "mcp23017", address = {32 + n}, interrupt = "pi:27" }}' for n in range(8)]
    chips += [f'out{n} = {{ type = "mcp23017", bus = 3, address = {32 + n} }}' for n in range(7)]
    inputs, outputs, loads = {}, {}, {}
    for terminal in box.inputs:
        name, usual = terminal.partition(".")[2], box.input(terminal)
        if name == "crank":
            inputs[name] = f"pin = {next(own)}, encoder = {next(own)}, cycles = 2"
        elif not usual.spare:
            inputs[name] = f"pin = {next(own if usual.pulses else ins)}"

    def low(kind, *keys, more=""):
        return (
            ", ".join([f'type = "{kind}"', 'active = "low"', *(f"{k} = {next(outs)}" for k in keys)]) + more
        )

    def servo(first, second):
        return f'type = "servo", pin = {next(servos)}, ends = {{ {first} = 1900, {second} = 1100 }}'

    points = cycle(
        [
            lambda: low("twin-coil", "normal", "reversed"),
            lambda: servo("normal", "reversed") + ", hold = false",
            lambda: low("stall-motor", "normal", "reversed", more=', travel = "1s", hold = false'),
        ]
    )
    locks = cycle(
        [
            lambda: low("magnet", "pin", more=', energised = "locked"'),
            lambda: low("magnet", "pin", more=f', key = {next(ins)}, limit = "5s"'),
            lambda: low("magnet", "pin", more=', limit = "5s", rest = "200ms"'),
        ]
    )
    discs = cycle([lambda: servo("red", "white"), lambda: low("two-colour", "red", "white")])
    arms = cycle([False, True])
    for terminal in box.outputs:
        name = terminal.partition(".")[2]
        stem, _, last = name.rpartition(".")
        if last in ("normal", "red"):
            loads[stem] = next(points if last == "normal" else discs)()
        elif last == "lock":
            loads[name] = next(locks)()
        elif last.startswith("arm") and next(arms):
            loads[name] = servo("off", "on")
        elif last.startswith("bell"):
            loads[name] = low("striker", "pin")
        elif last not in ("reversed", "white"):
            within = "10s" if real_time else "200ms"  # on a busy machine, the bench's relays are slow
            readback = f'{{ pin = {next(ins)}, within = "{within}" }}'
            outputs[name] = f'pin = {next(outs)}, active = "low", readback = {readback}'
    loads["clatter"] = low("clatter", "pin")
    lines = ['heartbeat = "pi:26"'] * (not real_time) + ["[chips]", *chips]
    for heading, entries in (("inputs", inputs), ("outputs", outputs), ("loads", loads)):
        lines += [f"[{heading}]", *(f'"{name}" = {{ {entry} }}' for name, entry in entries.items())]
    return "\n".join(lines)


def loaded(installation):
    return {name: wiring_from(every_load(box), box) for name, box in installation.boxes.items()}
