"""Our bytes, read by pylnlib; and other people's, read by us."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pylnlib import Message as pylnlib

from blockwerk.devices.buses.loconet import messages
from blockwerk.devices.buses.loconet.framing import DAMAGED, Binary, Lines
from blockwerk.devices.buses.loconet.messages import (
    Aspect,
    Input,
    Interrogation,
    Position,
    Power,
    Refusal,
    Throw,
)
from blockwerk_hil.stand_ins.loconet import LocoNet, with_checksum

OCCUPIED = bytes.fromhex("B2 00 50 1D")


def read_by_pylnlib(message):
    return pylnlib.Message.from_data(bytearray(message))


def test_pylnlib_reads_every_turnout_command():
    for address in range(1, 2041):
        for thrown, on in ((True, True), (False, True), (True, False), (False, False)):
            read = read_by_pylnlib(messages.switch(address, thrown, on))
            # It counts from 0, and calls the bit `thrown` that the specification sets for closed.
            assert (read.address + 1, not read.thrown, read.engage) == (address, thrown, on)
    assert messages.ask_position(1000) == pylnlib.RequestSwitchState(999).data
    assert read_by_pylnlib(messages.ASK_STATION).slot == 1


def test_pylnlib_and_we_agree_on_every_sensor():
    for low in range(128):
        for flags in range(0x40, 0x80):
            read = read_by_pylnlib(report := with_checksum(0xB2, low, flags))
            assert messages.meaning(report) == Input(f"sensor/{read.address + 1}", read.level)


def test_pylnlib_works_the_stand_in(keep, network):
    layout, said = keep(LocoNet("pty", network)), []
    layout.babble = lambda data: said.append(read_by_pylnlib(data))
    layout.sense(12, True)
    layout.throw(7, True)
    layout._heard(bytes(pylnlib.RequestSlotData(1).data))
    sensor, on, off, _, slot = said
    assert (sensor.address, sensor.level, slot.slot, slot.trk) == (11, True, 1, 7)
    assert [(each.address, each.engage) for each in (on, off)] == [(6, True), (6, False)]


def test_mast_1_is_the_one_that_jmri_calls_5():
    """By default JMRI puts its address, less 1, into the packet: decoder 1, output 0."""
    decoder, output = divmod(5 - 1, 4)
    assert messages.aspect(1, 0)[5:7] == bytes([decoder, 0x71 | output << 1])


def test_the_questions_are_those_of_jmri():
    low, flags = [0x78, 0x79, 0x7A, 0x7B] * 2, [0x27] * 4 + [0x07] * 4
    assert [each[1:3] for each in messages.QUESTIONS] == list(map(bytes, zip(low, flags, strict=True)))


@pytest.mark.parametrize(
    ("address", "aspect", "packet"),
    [(1, 0, "81 71 00"), (4, 31, "81 77 1F"), (253, 5, "80 61 05"), (2044, 200, "BF 07 C8")],
)
def test_an_aspect_is_a_packet_of_nmra_s_9_2_1(address, aspect, packet):
    message, wanted = messages.aspect(address, aspect), bytes.fromhex(packet)
    assert message[:4] == bytes.fromhex("ED 0B 7F 32")
    assert (message[4], message[5:8]) == (1 + 4 * (aspect > 127), bytes(byte & 0x7F for byte in wanted))
    assert messages.sound(message)
    assert messages.meaning(message) == Aspect(f"mast/{address}", aspect)


@pytest.mark.parametrize(
    ("body", "meant"),
    [
        ("83", Power(True, asked=False)),
        ("82", Power(False, asked=False)),
        ("85", None),  # an emergency stop leaves the track live
        ("E7 0E 04 03 33 00 00 47 00 02 00 00 00", Power(True, asked=True)),  # from a real station's log
        ("E7 0E 7C 2F 00 55 79 00 02 01 47 7F 7F", None),  # so is this: the programming track's slot
        ("B0 04 10", Throw("turnout/5", True, command=True)),
        ("BD 04 30", Throw("turnout/5", False, command=True)),
        ("B0 04 00", None),
        ("B0 78 37", Interrogation()),
        ("B1 04 70", Input("switch/5", True)),
        ("B1 04 40", Input("aux/5", False)),
        ("B1 04 20", Throw("turnout/5", False, command=False)),
        ("B1 04 00", None),
        ("B4 30 00", Refusal()),
        ("B4 3C 30", Position(thrown=False)),
        ("B4 3C 00", None),
        ("B4 6D 00", Refusal()),
        ("B4 6D 7F", None),
        ("B4 6F 00", None),
        ("ED 0B 7F 24 02 03 5E 00 00 00", None),  # for a locomotive
    ],
)
def test_what_a_message_means(body, meant):
    found = messages.meaning(with_checksum(*bytes.fromhex(body)))
    assert (type(found), found) == (type(meant), meant)


def test_no_wrong_bit_and_no_lost_byte_passes():
    flipped = [
        bytes(b ^ (at == n) << bit for n, b in enumerate(OCCUPIED)) for at in range(4) for bit in range(8)
    ]
    for broken in flipped + [OCCUPIED[:at] + OCCUPIED[at + 1 :] for at in range(4)]:
        *before, last = Binary().feed(broken + OCCUPIED)
        assert (set(before), last) == ({DAMAGED}, OCCUPIED)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.binary(max_size=700), st.integers(1, 50))
def test_after_any_noise_in_any_pieces_the_next_message_is_read(noise, size):
    for framing, stream in ((Binary(), noise + OCCUPIED), (Lines(), noise + b"\nRECEIVE B2 00 50 1D\r")):
        found = [each for at in range(0, len(stream), size) for each in framing.feed(stream[at : at + size])]
        assert found[-1] == OCCUPIED
        for message in filter(None, found):
            messages.meaning(message)


def test_the_lines_of_the_lbserver_protocol():
    assert Lines().wrap(bytes.fromhex("A0 2F 00 70")) == b"SEND A0 2F 00 70\r\n"
    told = b"VERSION LbServer\n\r\nTIMESTAMP 1\rRECEIVE 83 7C\r\nSENT OK\nBREAK\n"
    told += b"ERROR CHECKSUM B2 00\nRECEIVE 83 7D\n"
    assert Lines().feed(told) == [b"\x83\x7c", DAMAGED, DAMAGED]
