"""The relief signalman clears no signal after he has been sent away."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from blockwerk.panel.commands import COMMANDS, Order
from blockwerk.panel.guide import Advice
from blockwerk.panel.relief import Relief
from blockwerk.panel.topics import Topics
from waiting import PATIENCE


async def interrupted(how):
    """He is interrupted with the first of two levers in his hand. Returns all that was done, in order."""
    done, in_hand, let_go = [], asyncio.Event(), asyncio.Event()
    guide = SimpleNamespace(route="a", advice=Advice("set", ["first", "second"]), fresh=True)
    guide.outdate = lambda: setattr(guide, "advice", Advice("set", guide.advice.actions[1:]))

    async def perform(action, holder):
        in_hand.set()
        await let_go.wait()
        done.append(action)

    async def ask(request):
        done.append(request)
        let_go.set()

    relief = Relief(guide, SimpleNamespace(perform=perform), topics := Topics())
    boxes, inputs = {"box": SimpleNamespace(ask=ask)}, SimpleNamespace(did=lambda step: None)
    working = asyncio.create_task(relief.run())
    relief.call("you", lambda action: True)
    await in_hand.wait()
    if how == "stop":
        await COMMANDS["stop"](
            Order(SimpleNamespace(relief=relief, boxes=boxes, input_path=inputs), {}, None)
        )
    elif how == "another route":
        guide.route = "b"
    else:
        relief.dismiss(how)
    let_go.set()
    async with asyncio.timeout(PATIENCE):
        while relief.busy or topics.topics["guide"].get("relieved"):
            await asyncio.sleep(0)
    working.cancel()
    return done


@pytest.mark.parametrize(
    ("how", "done"),
    [
        ("stop", ["stop", "first", "stop"]),
        ("another route", ["first"]),
        ("you", ["first"]),
        ("another browser", ["first", "second"]),
    ],
)
def test_he_finishes_his_move_and_makes_no_other(how, done):
    with ThreadPoolExecutor(1) as thread:  # Playwright may have a loop running in this one
        assert thread.submit(asyncio.run, interrupted(how)).result() == done
