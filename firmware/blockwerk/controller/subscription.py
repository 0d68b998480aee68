"""Remembers what has changed in a box until an onlooker gets round to asking."""

from collections.abc import Callable
from typing import Any

from blockwerk.controller.controller import Controller
from blockwerk.interlocking.interlocking import Changes


class Subscription:
    """It keeps names only, so an onlooker who never asks costs neither time nor growing memory."""

    def __init__(self, controller: Controller, wake: Callable[[], None]) -> None:
        self._controller, self._wake = controller, wake
        self._touched = set(controller.box.parts)
        self._last_note = controller.notes[-1][0] if controller.notes else 0
        self._woken = False
        controller.listeners.append(self._changed)

    def _changed(self, changes: Changes) -> None:
        self._touched |= changes.touched
        if not self._woken:
            self._woken = True
            self._wake()

    def take(self) -> dict[str, Any]:
        interlocking = self._controller.interlocking
        touched, self._touched, self._woken = self._touched, set(), False
        notes = [note for number, note in self._controller.notes if number > self._last_note]
        if notes:
            self._last_note = self._controller.notes[-1][0]
        return {
            "parts": {
                name: {"state": interlocking.states[name], **interlocking.mechanisms[name].detail()}
                for name in touched
            },
            "alarms": dict(interlocking.alarms),
            "notes": notes,
        }

    def close(self) -> None:
        self._controller.listeners.remove(self._changed)
