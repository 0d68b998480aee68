"""`blockwerk service --install` and `--undo`."""

import json
import subprocess
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from blockwerk.host.changes import unmarked

CONFIG, CMDLINE = "/boot/firmware/config.txt", "/boot/firmware/cmdline.txt"
UNIT = "/etc/systemd/system/blockwerk-starter-west.service"
INSTALL, UNDO = ("service", "--install", "--yes"), ("service", "--undo", "--yes")


def test_it_shows_the_changes_and_makes_none_without_a_yes(card, on_card, monkeypatch):
    before = card.files()
    monkeypatch.setattr("builtins.input", lambda question: "")
    told = on_card("service", "--install", status=1)
    for shown in (
        "Put pi into the group gpio",
        "gpio=7=op,dh",
        "remove console=serial0",
        "WatchdogSec",
        "i2c-dev",
    ):
        assert shown in told
    assert (card.files(), card.orders) == (before, [])


def test_a_fresh_card_gets_all_that_the_box_needs(card, on_card):
    before = card.files()
    assert "sudo reboot" in on_card(*INSTALL)
    assert card.read(CONFIG).startswith(before[CONFIG])
    assert {"dtparam=i2c_arm=on,i2c_arm_baudrate=400000", "gpio=26=op,dl"} < {*card.read(CONFIG).split()}
    assert card.read(CMDLINE) == "console=tty1 root=PARTUUID=0123abcd-02 rootwait\n"
    assert card.read("/etc/group") == "dialout:x:20:pi\ngpio:x:997:pi\ni2c:x:998:other,pi\n"
    assert card.read("/etc/modules-load.d/blockwerk.conf") == "i2c-dev\n"
    assert "--state /home/pi/.local/state/blockwerk/starter/west" in card.read(UNIT)
    assert "systemctl enable blockwerk-starter-west" in card.orders
    assert not [order for order in card.orders if "restart" in order]  # the login shell is still there
    copies = [card.read(name) for name in card.glob("/var/lib/blockwerk/copies/*")]
    assert copies == [before[CMDLINE], before[CONFIG]]


@pytest.fixture(
    params=["fresh", "no groups", "spi", "a login shell", "windows", "no last line end", "own unit"]
)
def any_card(request, card):
    match request.param:
        case "no groups":
            card.put("/etc/group", "dialout:x:20:\n")
        case "spi":
            card.put(CONFIG, "dtparam=spi=on\n")
        case "a login shell":
            card.order("systemctl", "enable", "serial-getty@ttyAMA0.service")
        case "windows":
            card.put(CONFIG, card.read(CONFIG).replace("\n", "\r\n"))
        case "no last line end":
            card.put(CONFIG, "[pi5]\narm_boost=1")
        case "own unit":
            card.put(UNIT, "[Service]\nExecStart=/bin/true\n")
    return card


def test_a_second_run_changes_nothing_and_undoing_leaves_no_trace(any_card, on_card):
    card, before = any_card, any_card.files()
    on_card(*INSTALL, "--panel")
    card.orders.clear()
    assert "nothing to change" in on_card(*INSTALL, "--panel")
    assert card.orders == []
    on_card(*UNDO)
    assert card.files() == before
    assert {"systemctl stop blockwerk-starter-west", "systemctl stop blockwerk-starter-west-panel"} < {
        *card.orders
    }
    assert "nothing to change" in on_card(*UNDO)


@pytest.mark.parametrize("step", [1, *range(10, 61, 10)])
def test_an_install_that_breaks_off_can_be_undone(card, on_card, step):
    before = card.files()
    card.fails = lambda words: len(card.orders) == step
    assert "failed: no room" in on_card(*INSTALL, status=1)
    card.fails = None
    on_card(*UNDO)
    assert {name: text for name, text in card.files().items() if "new-by" not in name} == before


def test_what_two_boxes_share_goes_with_the_last(card, on_card):
    before = card.files()
    on_card(*INSTALL)
    on_card(*INSTALL, box="east")
    on_card(*UNDO)
    assert card.read("/etc/group") == "dialout:x:20:pi\ngpio:x:997:pi\ni2c:x:998:other\n"
    assert "serial0" not in card.read(CMDLINE)
    assert "gpio=22,23,24,25,26=op,dl" in card.read(CONFIG)
    assert "i2c_arm" not in card.read(CONFIG)
    on_card(*UNDO, box="east")
    assert card.files() == before


def test_edits_made_since_outlive_the_undoing(card, on_card):
    card.put(CONFIG, "[cm4]\notg_mode=1\n")
    on_card(*INSTALL)
    card.put(CONFIG, card.read(CONFIG) + "hdmi_drive=2\n")
    card.put(CMDLINE, card.read(CMDLINE).replace("rootwait", "rootwait quiet"))
    on_card(*UNDO)
    assert card.read(CONFIG).split() == ["[cm4]", "otg_mode=1", "[all]", "hdmi_drive=2"]
    assert (
        card.read(CMDLINE) == "console=serial0,115200 console=tty1 root=PARTUUID=0123abcd-02 rootwait quiet\n"
    )


@given(*[st.lists(st.sampled_from(["a=1", "", "# note", "[all]"]), max_size=3).map("\n".join)] * 2)
def test_taking_a_block_out_joins_no_lines(head, tail):
    text = unmarked(f"{head}\n# From here: box\nb=2\n# To here: box\n{tail}")
    assert [*filter(None, text.splitlines())] == [*filter(None, f"{head}\n{tail}".splitlines())]


def test_lines_that_the_user_has_added_are_not_added_again(card, on_card):
    lines = "gpio=22-26=op,dl\ndtparam=strict_gpiod=on\n[pi4]\ndtoverlay=disable-bt\nenable_uart=1\n"
    card.put("/boot/firmware/mine.txt", lines)
    card.put(CONFIG, "include mine.txt\n")
    on_card(*INSTALL, box="east")
    assert card.read(CONFIG) == "include mine.txt\n"


def test_other_options_replace_the_earlier_ones(card, on_card):
    on_card(*INSTALL, "--panel")
    card.orders.clear()
    on_card(*INSTALL, "--baud", "19200")
    assert "--baud 19200" in card.read(UNIT)
    assert card.glob("/etc/systemd/system/**/*panel*") == []
    assert card.orders[-1] == "systemctl restart --no-block blockwerk-starter-west"
    on_card(*INSTALL, "--line", "east=listen://0.0.0.0:7301")
    assert "console=serial0" in card.read(CMDLINE)
    assert "disable-bt" not in card.read(CONFIG)


def test_systemd_accepts_the_panels_unit(card, on_card):
    on_card(*INSTALL, "--panel", "--host", "0.0.0.0", "--port", "80")
    file = card.path(UNIT.replace("west", "west-panel"))
    assert "--host 0.0.0.0 --port 80" in file.read_text()
    said = subprocess.run(["systemd-analyze", "verify", file], capture_output=True, text=True)
    assert (said.returncode, file.name in said.stderr) == (0, False)


def test_no_end_stops_the_service_for_good(card, on_card):
    on_card(*INSTALL)
    assert {"Restart=always", "StartLimitIntervalSec=0"} < {*card.read(UNIT).split()}
    assert "RestartPrevent" not in card.read(UNIT)


@pytest.mark.parametrize(
    ("spoil", "status", "message"),
    [
        (lambda card: card.path(CONFIG).unlink(), 1, "run this on the Pi"),
        (lambda card: card.path("/run/systemd/system").rmdir(), 1, "does not run systemd"),
        (lambda card: card.put("/var/lib/blockwerk/installed.json", "[1"), 2, "is damaged"),
        (lambda card: card.put("/var/lib/blockwerk/installed.json", '{"format": 2}'), 2, "has format 2"),
    ],
)
def test_the_wrong_machine_is_left_alone(card, on_card, spoil, status, message):
    spoil(card)
    assert message in on_card(*INSTALL, status=status)
    assert card.orders == []


@pytest.mark.parametrize("again", [False, True])
def test_what_an_earlier_release_installed_is_brought_up_to_date_and_undone(card, on_card, again):
    fresh = card.files()
    left = json.loads((Path(__file__).parents[1] / "released/card-1ebc8d3.json").read_text())
    for name, text in left["files"].items():
        card.put(name, text)
    for name, target in left["links"].items():
        card.path(name).parent.mkdir(exist_ok=True)
        card.path(name).symlink_to(target)
    if again:
        on_card(*INSTALL, "--panel")
        card.boot("Zero 2 W")
        assert card.on_pins == "ttyAMA0"
    on_card(*UNDO)
    assert {name: text for name, text in card.files().items() if name.startswith(("/boot", "/etc"))} == {
        name: text for name, text in fresh.items() if name.startswith(("/boot", "/etc"))
    }
