"""Makes a larger station: copies of one side by side, in the same boxes and on the same lines."""

import json
import re
import tomllib
from string import ascii_lowercase
from typing import Any

_CONDITIONS = {"needs", "on", "red", "white", "rings", "set", "reset", "freed", "used", "released", "supply"}
_NAME_FIRST = {
    "lever",
    "signal_lever",
    "locks",
    "signal",
    "from",
    "to",
    "shunting",
    "routes",
    "with",
    "excludes",
}
_CONDITIONS |= {"unless", "provided"}
_NAME_FIRST |= {"open_flanks", "of", "key", "falls_at", "field", "contact", "start", "blades"}
_NAMES = {"points", "runs"}


class _Copy:
    """Puts a prefix before every name, which leaves braces and patterns working."""

    def __init__(self, prefix: str, boxes: list[str]) -> None:
        self.prefix, self.boxes = prefix, boxes

    def name(self, name: str) -> str:
        lead = re.match(rf"(?:(?:{'|'.join(self.boxes)})\.)?(?:signal-)?", name)
        assert lead is not None
        return name if name == "none" else lead[0] + self.prefix + name[lead.end() :]

    def text(self, key: str, text: str) -> str:
        words = re.findall(r"[()]|[^\s()]+", text)
        if key in _CONDITIONS:
            starts = ["and", *words]
            named = [
                word not in ("not", "(", "route") and before in ("and", "or", "not", "(", "route")
                for before, word in zip(starts, words, strict=False)
            ]
        elif key in _NAMES | _NAME_FIRST | {"steps"}:
            named = [key in _NAMES or number == (key == "steps") for number in range(len(words))]
        else:
            return text
        return " ".join(
            self.name(word) if is_name else word for word, is_name in zip(words, named, strict=True)
        )

    def value(self, key: str, value: Any) -> Any:
        if isinstance(value, dict):
            return {k: self.value(key if key in ("points", "locks") else k, v) for k, v in value.items()}
        if isinstance(value, list):
            return [self.value(key, item) for item in value]
        return self.text(key, value) if isinstance(value, str) else value

    def add(self, whole: dict[str, Any], data: dict[str, Any]) -> None:
        for name, box in data["box"].items():
            into = whole["box"].setdefault(name, {"label": box["label"]})
            for heading, entries in box.items():
                if isinstance(entries, list):
                    into.setdefault(heading, []).extend(self.value("", entries))
                elif heading not in ("label", "source"):
                    into.setdefault(heading, {}).update(
                        {self.name(k): self.value("", v) for k, v in entries.items()}
                    )
        whole["block"] += self.value("", data["block"])
        whole["tracks"]["runs"] += self.value("runs", data["tracks"]["runs"])
        whole["tracks"]["places"] |= {self.name(k): v for k, v in data["tracks"]["places"].items()}


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {_toml(v)}" for k, v in value.items()) + "}"
    return "[" + ", ".join(map(_toml, value)) + "]" if isinstance(value, list) else json.dumps(value)


def multiplied(text: str, copies: int) -> str:
    """The copies are named `a_...`, `b_...`, and routes of different copies may stand together."""
    data = tomllib.loads(text)
    whole: dict[str, Any] = data | {"box": {}, "block": [], "tracks": {"runs": [], "places": {}}}
    prefixes = [f"{letter}_" for letter in ascii_lowercase[:copies]]
    for prefix in prefixes:
        _Copy(prefix, list(data["box"])).add(whole, data)
    for box in (box for box in whole["box"].values() if "together" in box):
        routes = {p: [name for name in box["route"] if name.startswith(p)] for p in prefixes}
        for number, prefix in enumerate(prefixes[:-1], 1):
            later = [name for other in prefixes[number:] for name in routes[other]]
            box["together"].append({"routes": routes[prefix], "with": later})
    return "".join(f"{key} = {_toml(value)}\n" for key, value in whole.items())
