"""Takes out of a file what `derive` would write again, so that it can follow the plan freely."""

from blockwerk.derivation.derive import derive
from blockwerk.derivation.sheet import Data, Sheet, Slot
from blockwerk.derivation.survey import Survey
from blockwerk.reading.problems import InputError

_KINDS = ("route", "table", "route-lock", "key", "lever")
_KEYS = {"signal": ("aspects", "falls_at"), "derailer": ("lever",), "shunting-signal": ("lever",)}


def _entries(sheet: Sheet) -> list[Slot]:
    return [*(slot for kind in _KINDS for slot in sheet.slots(kind)), *sheet.blocks()]


def _derivable(slot: Slot) -> bool:
    """Of levers and keys, only those under the names that `derive` gives."""
    return (
        "routes" in slot
        or "type" in slot
        or "signal" in slot
        or slot.name.startswith(("lever-", "emergency"))
    )


def without_derived(sheet: Sheet) -> Data:
    """A guess: whoever takes it must see that it derives to the same file."""
    fresh, rest = Sheet(sheet.path, sheet.data), Sheet(sheet.path, sheet.data)
    for slot in filter(_derivable, _entries(fresh)):
        slot.remove()
    for slot, key in (
        (slot, key) for kind, keys in _KEYS.items() for slot in fresh.slots(kind) for key in keys
    ):
        if key != "lever" or slot.string(key).startswith("lever-"):
            slot.put(key, None)
    fresh.drop_empty(sheet.data)
    try:
        derive(Survey(fresh), suggesting=False)
    except InputError:
        return sheet.data
    again = {(slot.box, repr(sorted(slot.values.items()))) for slot in _entries(fresh)}
    for slot in filter(_derivable, _entries(rest)):
        if (slot.box, repr(sorted(slot.values.items()))) in again:
            slot.remove()
    named = {slot.string("signal") for slot in rest.slots("route")}
    for kind, keys in _KEYS.items():
        derived = {slot.full: slot for slot in fresh.slots(kind)}
        for slot, key in ((slot, key) for slot in rest.slots(kind) if slot.name not in named for key in keys):
            if slot.get(key) == derived[slot.full].get(key) and (
                key != "lever" or slot.string(key).startswith("lever-")
            ):
                slot.put(key, None)
    rest.drop_empty(sheet.data)
    return rest.data
