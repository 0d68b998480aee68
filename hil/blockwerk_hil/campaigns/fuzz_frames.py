"""Arbitrary bytes at the frame decoder, and behind a true checksum at the link and the fields."""

import zlib
from collections import Counter
from random import Random

from blockwerk.devices.lines.blockwerk.frame import FULL, LIVE, VERSION, Decoder, Frame, address, encode, pack
from blockwerk.devices.lines.blockwerk.link import Link
from blockwerk.interlocking.interlocking import Interlocking
from blockwerk_hil.campaigns.campaign import BreachError, Figures
from blockwerk_hil.campaigns.pair import pair_station

_AWKWARD = (0, 1, 2, 3, 6, 0x7F, 0x80, 0xC0, 0xDB, 0xDC, 0xDD, 0xFF)
_HUGE = (2**14, 2**31, 2**32 - 2, 2**32 - 1, 2**32, 2**70)
_PER_BOX = 200  # inputs, and then a new box


def _scramble(data: bytes, chance: Random) -> bytes:
    for _ in range(chance.randint(1, 3)):
        at = chance.randint(0, len(data))
        new = chance.choice(
            [b"", bytes(chance.choices(_AWKWARD, k=chance.randint(1, 3))), chance.randbytes(5)]
        )
        data = data[:at] + new + data[at + chance.choice([0, 1, 1, 2, 40]) :]
    return data


def _sealed(data: bytes) -> bytes:
    data += zlib.crc32(data).to_bytes(4, "little")
    return b"\xc0" + data.replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc") + b"\xc0"


def _unsealed(data: bytes) -> bytes:
    return data[1:-1].replace(b"\xdb\xdc", b"\xc0").replace(b"\xdb\xdd", b"\xdb")[:-4]


def _try_box(size: int, chance: Random, figures: Figures) -> None:
    name, box = pair_station().name, pair_station().boxes["cabin"]
    plan, interlocking = box.lines["office"], Interlocking(box, {})
    link, witness = Link(name, box.name, plan, 10**6, 1, 0.0), Decoder()
    interlocking.start({})
    ends = (address(name, "office"), address(name, box.name))
    for number in range(1, size + 1):
        for (_, item), record in interlocking.take().items.items():
            link.put(item, record)
        link.hurry()
        (frame,) = Decoder().feed(link.send(now := number / 100))
        sent = frame.number
        values = chance.choice([_AWKWARD, _AWKWARD, _AWKWARD[:5], _AWKWARD + _HUGE])
        items = {item: tuple(chance.choices(values, k=width)) for item, width in enumerate(plan.widths)}
        whole = encode(Frame(VERSION, LIVE | FULL, *ends, plan.digest, 2, number, 1, sent, pack(items)))
        data = chance.choice(
            [
                whole,
                _scramble(whole, chance),
                _sealed(_scramble(_unsealed(whole), chance)),
                chance.randbytes(60),
            ]
        )
        figures["inputs"] += 1
        try:
            at = chance.randint(0, len(data))
            pieces = [frame for piece in (data[:at], data[at:], b"\xc0") for frame in witness.feed(piece)]
            if pieces != list(Decoder().feed(data + b"\xc0")) or (data is whole and len(pieces) != 1):
                raise ValueError("what is decoded depends on how the bytes arrive")
            if any(f.version == VERSION and not _is_in(f, data) for f in pieces):
                raise ValueError("a frame was decoded that is not there")
            for heard in link.receive(data, now):
                figures["reached the fields"] += 1
                interlocking.hear("office", heard)
        except Exception as error:
            raise BreachError(f"{error!r} on {data.hex()}") from error


def _is_in(frame: Frame, data: bytes) -> bool:
    """With its checksum. An escape byte that escapes nothing stands for itself."""

    def plain(escaped: bytes) -> bytes:
        return escaped.replace(b"\xdb\xdc", b"\xc0").replace(b"\xdb\xdd", b"\xdb")

    return plain(encode(frame)[1:-1]) in plain(data)


def run(size: int, seed: int) -> Figures:
    chance, figures = Random(seed), Counter[str]()
    for first in range(0, size, _PER_BOX):
        _try_box(min(_PER_BOX, size - first), chance, figures)
    return figures
