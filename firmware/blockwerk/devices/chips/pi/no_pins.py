"""Stands in for the Pi in a box that has nothing on its pins."""

from collections.abc import Iterable, Mapping

from blockwerk.devices.driver import EdgeHandler


class NoPins:
    lag = 0.0

    def claim_output(self, pin: str, level: bool) -> None:
        raise OSError("no GPIO was opened")

    def claim_input(self, pin: str, pull: str) -> None:
        raise OSError("no GPIO was opened")

    def watch(self, handler: EdgeHandler) -> bool:
        return True

    def check(self) -> None:
        pass

    def read(self, pins: Iterable[str]) -> dict[str, bool]:
        return {}

    def write(self, levels: Mapping[str, bool]) -> None:
        pass

    def close(self) -> None:
        pass
