"""A signal as one mast of a layout."""

from blockwerk.controller.loads.load import Drive, Load
from blockwerk.wiring.remote_loads import AT_STOP, MastSpec


class Mast(Load):
    def __init__(self, spec: MastSpec) -> None:
        super().__init__(spec.terminals)
        self.spec = spec

    def drive(self, now: float) -> Drive:
        """Arms or lamps that make no aspect show stop."""
        picture, pictures = {terminal for terminal, on in self.wanted.items() if on}, self.spec.pictures
        return {self.spec.pins[0]: AT_STOP + next((n for n, p in enumerate(pictures) if p == picture), 0)}
