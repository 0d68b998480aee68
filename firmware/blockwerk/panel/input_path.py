"""How the panel gets at a box's inputs."""

from collections.abc import Mapping
from typing import Protocol

from blockwerk.panel.attachment import Attachment


class InputPath(Protocol):
    def reach(self, box: Attachment, terminal: str) -> bool: ...

    async def work(self, box: Attachment, levels: Mapping[str, bool], sprung: bool) -> None:
        """Change inputs in this order, and return once that counts. `sprung` ones are held by a finger."""

    async def normalise(self, box: Attachment) -> None:
        """Normalise a box, and put back the levers that are within reach."""

    def did(self, step: str) -> None:
        """Something has been done, in the words of the scenario language."""


class SocketPath:
    """They work what has no pin, through the controller's socket."""

    def reach(self, box: Attachment, terminal: str) -> bool:
        return terminal not in box.wired

    async def work(self, box: Attachment, levels: Mapping[str, bool], sprung: bool) -> None:
        needed = {
            terminal: level for terminal, level in levels.items() if not box.box.input(terminal).optional
        }
        await box.ask("work", levels=needed, hold=sprung)

    async def normalise(self, box: Attachment) -> None:
        await box.ask("normalise")

    def did(self, step: str) -> None:
        """A real box has its logbook."""
