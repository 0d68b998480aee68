"""A fresh card in a scratch folder. Files are really written there; the system's programs are played."""

import os
from pathlib import Path

import pytest

from blockwerk.cli import main
from blockwerk.host.system import Account, System

CONFIG = "# For more options, see the manual\ndtparam=audio=on\n\n[cm4]\notg_mode=1\n\n[all]\n"
CMDLINE = "console=serial0,115200 console=tty1 root=PARTUUID=0123abcd-02 rootwait\n"
WIRING = """format = 1
heartbeat = "pi:26"
[chips]
relays = { type = "mcp23017", address = 0x20 }
[lines]
east = "/dev/serial0"
[outputs]
alarm = { pin = "pi:7", active = "low" }
"A.lock" = "relays:B2"
"""
# The revision code of each board, the filters of config.txt that it obeys, and whether it has Bluetooth.
BOARDS = {
    "2": ("a21041", ("pi2",), False),
    "3": ("a020d3", ("pi3", "pi3+"), True),
    "4": ("c03114", ("pi4",), True),
    "5": ("c04170", ("pi5",), True),
    "Zero W": ("9000c1", ("pi0", "pi0w"), True),
    "Zero 2 W": ("902120", ("pi0", "pi0w", "pi02"), True),
}
_ON_FILES = ("mkdir", "dd", "mv", "rm", "sync")


class Card(System):
    def __init__(self, root):
        super().__init__(root)
        self.orders, self.says, self.fails = [], {}, None
        self.account = Account("pi", os.getuid() + 1000, os.getgid() + 1000, "/home/pi")
        self.put("/boot/firmware/config.txt", CONFIG)
        self.put("/boot/firmware/cmdline.txt", CMDLINE)
        self.put("/etc/group", "dialout:x:20:\ngpio:x:997:\ni2c:x:998:other\n")
        self.put("/proc/cpuinfo", "Revision\t: c03114\n")
        for folder in ("/run/systemd/system", "/home/pi", "/dev"):
            self.path(folder).mkdir(parents=True)
        self.path("/home/pi").chmod(0o777)

    def put(self, name, text=""):
        self.path(name).parent.mkdir(parents=True, exist_ok=True)
        self.path(name).write_bytes(text.encode())

    def boot(self, board):
        """Give the serial ports and the console that this board's firmware makes of the card."""
        revision, filters, bluetooth = BOARDS[board]
        self.put("/proc/cpuinfo", f"Revision\t: {revision}\n")
        self.obeyed, heeded = set(), True
        for line in self.read("/boot/firmware/config.txt").split():
            heeded = line[1:-1] in ("all", *filters) if line.startswith("[") else heeded
            self.obeyed |= {line} if heeded else set()
        if board == "5":  # with the firmware of 2025, and nothing on the debug connector
            moved = self.obeyed & {"enable_uart=1", "dtparam=uart0_console"}
            self.on_pins = "ttyAMA0" if moved or "dtoverlay=uart0-pi5" in self.obeyed else None
            serial0 = "ttyAMA0" if moved else "ttyAMA10"
        elif not bluetooth or "dtoverlay=disable-bt" in self.obeyed:
            serial0 = self.on_pins = "ttyAMA0"
        else:
            serial0 = self.on_pins = "ttyS0" if "enable_uart=1" in self.obeyed else None
        for old in self.path("/dev").glob("[st][et][ry]*"):
            old.unlink()
        for name in filter(None, (serial0, self.on_pins)):
            self.put(f"/dev/{name}")
        if serial0:
            self.path("/dev/serial0").symlink_to(serial0)
        self.put("/proc/cmdline", self.read("/boot/firmware/cmdline.txt").replace("serial0", str(serial0)))

    def files(self, but="/var/lib/blockwerk/copies"):
        found = (f"/{path.relative_to(self.root)}" for path in self.root.rglob("*") if not path.is_dir())
        return {name: self.read(name) for name in found if not name.startswith(but)}

    def run(self, words, feed=b""):
        words = words[1:] if words[0] == "sudo" else words
        if self.fails and self.fails(words):
            return 1, "no room"
        if words[0] in _ON_FILES:
            paths = [word.removeprefix("of=") for word in words[1:] if "/" in word]
            assert all(Path(path).is_relative_to(self.root) for path in paths)
            self.orders.append(words[0])
            return super().run(words, feed) if words[0] != "sync" else (0, "")
        if words[0] == "vcgencmd" or words[:2] == ["systemctl", "show"]:
            return 0, self.says.get(words[0], "")
        self.orders.append(" ".join(words))
        getattr(self, f"_{words[0]}")(*words[1:])
        return 0, ""

    def _modprobe(self, name):
        self.put("/sys/class/i2c-dev/.here")

    def _systemctl(self, verb, *rest):
        if verb in ("enable", "disable"):
            unit = rest[0].removesuffix(".service")
            target = "getty" if "getty" in unit else "multi-user"
            link = self.path(f"/etc/systemd/system/{target}.target.wants/{unit}.service")
            link.parent.mkdir(parents=True, exist_ok=True)
            link.symlink_to(f"../{unit}.service") if verb == "enable" else link.unlink()

    def _save_groups(self, groups):
        rows = (
            f"{name}:x:{gid}:{','.join(filter(None, members))}\n" for name, (gid, members) in groups.items()
        )
        self.put("/etc/group", "".join(rows))

    def _groupadd(self, _, name):
        self._save_groups(self.groups() | {name: (900, ())})

    def _groupdel(self, name):
        self._save_groups({each: group for each, group in self.groups().items() if each != name})

    def _gpasswd(self, how, user, name):
        gid, members = self.groups()[name]
        members = [each for each in members if each != user] + [user] * (how == "--add")
        self._save_groups(self.groups() | {name: (gid, members)})


@pytest.fixture
def card(tmp_path, monkeypatch):
    card = Card(tmp_path.resolve() / "card")
    monkeypatch.setattr("blockwerk.cli.service.System", lambda: card)
    monkeypatch.setattr("blockwerk.cli.service._account", lambda name: card.account)
    return card


@pytest.fixture
def on_card(card, tmp_path, capsys):
    """Runs a command for `west`, whose wiring has a bus and the header's UART, or for `east` as shipped."""
    (tmp_path / "west.toml").write_text(WIRING)

    def run(command, *more, box="west", status=0):
        wiring = ["--wiring", str(tmp_path / "west.toml")] if box == "west" else []
        found = main([command, "starter", box, *wiring, "--language", "en", *more])
        told = "".join(capsys.readouterr())
        assert found == status, told
        return told

    return run
