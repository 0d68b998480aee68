"""A list of devices that imports each only when it is asked for."""

from collections.abc import Iterable, Iterator, Mapping
from importlib import import_module
from typing import TypeVar

K = TypeVar("K")


class Kinds(Mapping[str, K]):
    """By the name in a wiring file. Each is the `KIND` of the module of that name, with `_` for `-`."""

    def __init__(self, package: str, *names: str) -> None:
        self._modules = {name: f"{package}.{name.replace('-', '_')}" for name in names}
        self._loaded: dict[str, K] = {}

    def __getitem__(self, name: str) -> K:
        if name not in self._loaded:
            self._loaded[name] = import_module(self._modules[name]).KIND
        return self._loaded[name]

    def __contains__(self, name: object) -> bool:
        return name in self._modules

    def __iter__(self) -> Iterator[str]:
        return iter(self._modules)

    def __len__(self) -> int:
        return len(self._modules)

    def among(self, names: Iterable[str]) -> list[K]:
        """Those that a wiring uses, each once, in the order of the list."""
        used = set(names)
        return [self[name] for name in self if name in used]
