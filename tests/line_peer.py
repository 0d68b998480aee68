"""One end of a line with one pair of fields, from docs/line-protocol.md alone. It imports no Blockwerk."""

FREE, BLOCKING, BLOCKED, FREEING = range(4)


def crc32(data):
    crc = 0xFFFFFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xEDB88320 if crc & 1 else 0)
    return crc ^ 0xFFFFFFFF


def low16(text):
    return crc32(text.encode()) & 0xFFFF


def groups(value):
    return [value] if value < 128 else [value & 127 | 128, *groups(value >> 7)]


class Peer:
    def __init__(self, installation, box, other, pair, session):
        self.addresses = low16(f"{installation}/{box}"), low16(f"{installation}/{other}")
        self.digest, self.turns = low16(pair), int(pair.split()[2])
        self.position, self.history, self.signalled, self.heard = "new", False, 0, 0
        self.state = FREE if pair.startswith(f"{box}.") else BLOCKED
        self.giving, self.step, self.changes, self.target = False, 0, 0, 0
        self.restart(session)

    def restart(self, session):
        self.session, self.number, self.met, self.sent = session, 0, 0, {}
        self.live, self.dies, self.accepted, self.echo = False, 0, (0, 0), (0, 0)
        self.key, self.partner, self.buffer, self.due, self.said = False, None, b"", 0, None

    def send(self, now):
        if self.live and now >= self.dies:
            self.live, self.partner = False, None
        known = self.position == "known"
        circuit = known and bool(self.partner and self.partner[0] & 8)
        flags = self.state | self.giving << 2 | self.key << 3 | circuit << 4
        items = [
            0,
            known | (self.history or self.heard > 0 or self.changes > 0) << 1,
            self.signalled,
            self.heard,
        ]
        items += [1, flags, self.step, self.changes, self.target]
        if (items == self.said and now < self.due) or now < self.sent.get(self.number, -1) + 0.05:
            return b""
        self.number += 1
        self.sent[self.number], self.said, self.due = now, items, now + 0.4
        header = (1, self.live | 2, *self.addresses, self.digest, self.session, self.number, *self.echo)
        sizes = (1, 1, 2, 2, 2, 4, 4, 4, 4)
        content = b"".join(value.to_bytes(size, "little") for value, size in zip(header, sizes, strict=True))
        content += bytes(byte for value in items for byte in groups(value))
        content += crc32(content).to_bytes(4, "little")
        return b"\xc0" + content.replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc") + b"\xc0"

    def receive(self, data, now):
        *frames, self.buffer = (self.buffer + data).split(b"\xc0")
        for frame in frames:
            content = frame.replace(b"\xdb\xdc", b"\xc0").replace(b"\xdb\xdd", b"\xdb")
            if len(content) >= 28 and crc32(content[:-4]) == int.from_bytes(content[-4:], "little"):
                self.take(content[:-4], now)

    def take(self, content, now):
        def at(offset, size):
            return int.from_bytes(content[offset : offset + size], "little")

        session, number, echoed = at(8, 4), at(12, 4), at(20, 4)
        same = session == self.accepted[0]
        if (content[0], at(4, 2), at(2, 2), at(6, 2)) != (1, *self.addresses, self.digest):
            return
        if session == self.session or (same and number <= self.accepted[1]):
            return
        values, value, shift = [], 0, 0
        for byte in content[24:]:
            value, shift = value | (byte & 127) << shift, shift + 7
            if byte < 128:
                values, value, shift = [*values, value], 0, 0
        items = {}
        while values:
            width = {0: 3, 1: 4}[values[0]]
            items[values[0]], values = values[1 : 1 + width], values[1 + width :]
        fresh = at(16, 4) == self.session and now - self.sent.get(echoed, -9) < 2
        complete = content[1] & 2 and len(items) == 2
        if not (fresh and ((self.live or complete) if same else (complete and echoed > self.met))):
            if not self.live:
                self.echo, self.due = (session, number), now
            return
        if not same:
            self.met, self.partner = self.number, None
        if items or not self.live:
            self.due = now
        self.live, self.dies = True, self.sent[echoed] + 2
        self.accepted = self.echo = (session, number)
        if 0 in items:
            self.greeted(*items[0])
        if 1 in items:
            self.follow(*items[1])

    def greeted(self, flags, signalled, heard):
        if self.position == "new":
            self.position = "lost" if flags & 2 else "known"
        self.history |= bool(flags & 1)
        self.signalled, self.heard = heard, max(self.heard, signalled)

    def follow(self, flags, step, changes, target):
        self.partner = (flags, step)
        if target > self.changes:
            self.position, self.giving, self.changes = "lost", False, target + 1
        if changes > self.target:
            self.target, self.giving = changes, False
        if self.position == "known" and self.state >= BLOCKED and target == self.changes:
            if flags & 3 == BLOCKED and flags & 4:
                self.change(FREE, giving=False)
            elif flags & 3 == BLOCKING and flags & 8:
                self.state, self.step = FREEING, step

    def change(self, state, giving):
        self.state, self.giving, self.step, self.changes = state, giving, 0, self.changes + 1

    def crank(self):
        """Hold the key, and make a turn if the partner has answered the last."""
        self.key = self.state < BLOCKED
        flags, step = self.partner or (0, 0)
        if not (self.key and flags & 16) or (flags & 3 >= BLOCKED and step < self.step):
            return
        if self.step + 1 < self.turns:
            self.state, self.step = BLOCKING, self.step + 1
        else:
            self.change(BLOCKED, giving=True)
            self.key = False
