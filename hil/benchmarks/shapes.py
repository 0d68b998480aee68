"""Files that grow in one direction each. A shape takes a size, and gives the text of each of its files."""

from collections.abc import Callable, Iterable

Files = dict[str, str]
Shape = Callable[[int], Files]
SHAPES: dict[str, tuple[Shape, int]] = {}  # each with about the largest size that the limits admit
_HEAD = 'format = 1\nname = "t"\n[box.a]\n'


def _up_to(size: int) -> Callable[[Shape], Shape]:
    return lambda shape: SHAPES.setdefault(shape.__name__, (shape, size))[0]


def _station(*pieces: str | Iterable[str]) -> Files:
    lines = (line for piece in pieces for line in ([piece] if isinstance(piece, str) else piece))
    return {"station.toml": _HEAD + "\n".join(lines) + "\n"}


def _each(count: int, line: str) -> Iterable[str]:
    """The line for each number: # stands for it, and ^ for the one before."""
    return (line.replace("#", str(n)).replace("^", str(n - 1)) for n in range(1, count + 1))


def _routes(count: int, more: str = "") -> Iterable[str]:
    return _each(count, f'signal.signal-S# = {{}}\nroute.r# = {{ signal = "signal-S#"{more} }}')


def _joined(count: int, word: str, between: str = " ") -> str:
    return between.join(_each(count, word))


@_up_to(2000)
def one_signal(n: int) -> Files:
    return _station("signal.signal-A = {}", _each(n, 'route.r# = { signal = "signal-A" }'))


@_up_to(2000)
def one_lever(n: int) -> Files:
    points = f', lever = "L", points = "{_joined(10, "W#+")}"'
    return _station("lever.L = {}", _each(10, "points.W# = {}"), _routes(n, points))


@_up_to(2000)
def same_points(n: int) -> Files:
    return _station(_each(20, "points.W# = {}"), _routes(n, f', points = "{_joined(20, "W#+")}"'))


@_up_to(2000)
def one_section(n: int) -> Files:
    return _station("section.T = {}", _routes(n, ', over = "T", released_at = "T"'))


@_up_to(2000)
def advance_signals(n: int) -> Files:
    signals = 'section.T# = {}\nshunting-signal.V# = { key = "k#", falls_at = "T#" }'
    return _station(_each(3 * n, signals), _routes(n, ', over = "T#", released_at = "T#"'))


@_up_to(2000)
def excludes_all(n: int) -> Files:
    return _station(_routes(n, ', excludes = "*"'))


@_up_to(2000)
def together(n: int) -> Files:
    return _station(_routes(n), _each(n, '[[box.a.together]]\nroutes = "*"\nwith = "*"'))


@_up_to(2000)
def table_rows(n: int) -> Files:
    return _station("points.W = {}", _routes(n), _each(n, '[[box.a.table]]\nroutes = "*"\npoints = "W+"'))


@_up_to(2000)
def duties(n: int) -> Files:
    duty = '[[box.a.duty]]\nroutes = "*"\nneeds = "L normal"\nafresh = "L reversed"'
    return _station("lever.L = {}", _routes(n), _each(3, duty))


@_up_to(2000)
def wide_table(n: int) -> Files:
    return _station(_each(7 * n, "points.W# = {}"), _routes(n, ', points = "W#+"'))


@_up_to(19000)
def one_key(n: int) -> Files:
    return _station("key-lock.K0.has_key = true", _each(n, 'key-lock.K#.shares_key = "K^"'))


@_up_to(9000)
def many_keys(n: int) -> Files:
    return _station(_each(n, 'key-lock.A#.has_key = true\nkey-lock.B#.shares_key = "A#"'))


@_up_to(19000)
def lever_chain(n: int) -> Files:
    return _station("lever.L0 = {}", _each(n, 'lever.L#.locks = "L^"'))


@_up_to(19000)
def lever_star(n: int) -> Files:
    return _station("lever.L0 = {}", _each(n, 'lever.L#.locks = "L0"'))


@_up_to(60)
def doubling_chain(n: int) -> Files:
    return _station("lever.L0 = {}", _each(n, 'lever.L# = { positions = ["x", "y"], locks = "L^" }'))


@_up_to(19000)
def positions(n: int) -> Files:
    return _station(_each(n, 'lever.L#.positions = "p#x{1..200}"'))


@_up_to(2000)
def blades(n: int) -> Files:
    return _station(_each(n, 'points.W# = { blades = "b#x{1..200}", detection = true }'))


@_up_to(9000)
def lamp_chain(n: int) -> Files:
    lamps = reversed(list(_each(n, 'lamp.l#.on = "l^ on"')))
    watcher = f'lamp.all.on = "{_joined(n, "l# on", " and ")}"'
    return _station("lever.L = {}", watcher, lamps, 'lamp.l0.on = "L normal"')


@_up_to(19000)
def restless(n: int) -> Files:
    return _station('lamp.l0.on = "l0 off"', _each(n, 'lamp.l#.on = "l0 on and l0 off"'))


@_up_to(2000)
def conditions(n: int) -> Files:
    nested = "not (L normal or " * 24 + _joined(n, "L reversed", " and ") + ")" * 24
    return _station("lever.L = {}", f'lamp."l{{1..{n}}}".on = "{nested}"')


@_up_to(2000)
def long_labels(n: int) -> Files:
    return _station(f'lever."L{{1..{n}}}".label = "{"{} x" * 400 * n}"')


@_up_to(2000)
def long_ways(n: int) -> Files:
    tracks = f'[tracks]\nplaces = {{ {_joined(20 * n, "p# = 1", ", ")} }}\nruns = "{_joined(20 * n, "p#")}"'
    return _station(_each(n, f'route.r# = {{ from = "p1", to = "p{20 * n}" }}'), tracks)


@_up_to(4000)
def boxes(n: int) -> Files:
    return _station(_each(n, "[box.b#]\nlever.L = {}\nlamp.l.on = 'a.L normal'"), "[box.a.lever.L]")


@_up_to(19000)
def empty_boxes(n: int) -> Files:
    return _station(_each(n, "[box.b#]"))


@_up_to(9000)
def labelled_boxes(n: int) -> Files:
    return _station(_each(n, '[box.north-#]\nlabel = "x"\n[box.w#]'))


@_up_to(3000)
def blocks(n: int) -> Files:
    block = '[[block]]\ntype = "consent"\nfrom.field = "b.f#"\nto = { field = "a.f#", routes = "r1" }'
    return _station(_routes(1), "[box.b]", _each(n, block))


@_up_to(16000)
def mistakes(n: int) -> Files:
    name = "ab" * 25
    return _station(_each(n, f"lever.{name}# = {{}}"), _each(300, f'lamp.l# = {{ ON = "b{name}#x normal" }}'))


@_up_to(100_000)
def dotted_keys(n: int) -> Files:
    return _station(_each(n, "k#" + ".a" * 15 + "=1"))


@_up_to(2_000_000)
def long_list(n: int) -> Files:
    return _station(f"x = [{'1,' * n}]")


@_up_to(2_000_000)
def signs(n: int) -> Files:
    return _station(f'route.r.points = "{"+ " * n}"', f'route.s.excludes = "{"[" * (n // 20)}"')


@_up_to(4_000_000)
def long_text(n: int) -> Files:
    return _station(f'label = """{"x" * n}"""', "mistake = 1")


@_up_to(1_000_000)
def accents(n: int) -> Files:
    return _station("label = 'a" + "\u0323\u0301" * n + "'")


@_up_to(9000)
def remote_chips(n: int) -> Files:
    chips = _each(n, 'chips.c# = { type = "dcc-ex", port = "/dev/c#" }')
    loads = _each(n, 'loads.W# = { type = "turnout", pin = "c#:turnout/1" }')
    return _station(_each(n, "points.W# = {}")) | {"wiring/a.toml": "\n".join(["format = 1", *chips, *loads])}


@_up_to(9000)
def many_loads(n: int) -> Files:
    chip = 'format = 1\nchips.c = { type = "dcc-ex", port = "/dev/c" }'
    loads = _each(n, 'loads.W# = { type = "turnout", pin = "c:turnout/#" }')
    return _station(_each(n, "points.W# = {}")) | {"wiring/a.toml": "\n".join([chip, *loads])}


@_up_to(16000)
def scenario_mistakes(n: int) -> Files:
    steps = "\n".join(["installation .", *_each(10 * n, "pull Lever-#x")])
    return _station(_each(n, "lever.Lever-# = {}")) | {"t.scenario": steps}


@_up_to(2000)
def full_table(n: int) -> Files:
    rows = (f"r{r},S{r}," + ",".join("+-"[r >> p % 11 & 1] for p in range(n // 3)) for r in range(n))
    return {"t.csv": "\n".join([f"route,signal,{_joined(n // 3, 'W#', ',')}", *rows])}


@_up_to(2000)
def table_mistakes(n: int) -> Files:
    name = "ab" * 25
    return {"t.csv": "\n".join(["route,signal,excludes", *_each(n, f"{name}#,S#,b{name}#x")])}
