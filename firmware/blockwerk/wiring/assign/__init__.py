"""Gives pins and ports to what has none, and writes them down."""

from blockwerk.wiring.assign.pins import assign_pins, complete_wiring, unwired
from blockwerk.wiring.assign.text import extended_text, save, wiring_text

__all__ = [
    "assign_pins",
    "complete_wiring",
    "extended_text",
    "save",
    "unwired",
    "wiring_text",
]
