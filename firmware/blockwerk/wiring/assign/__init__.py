"""Gives pins and ports to what has none, and writes them down."""

from blockwerk.wiring.assign.pins import assign_pins, complete_wiring, unwired
from blockwerk.wiring.assign.text import extended_text, save, sides, wiring_text, with_ends

__all__ = [
    "assign_pins",
    "complete_wiring",
    "extended_text",
    "save",
    "sides",
    "unwired",
    "wiring_text",
    "with_ends",
]
