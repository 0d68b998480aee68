"""The watch for axles that come after a lone rail contact has released a lock.

Such a contact takes a long pause for the end of the train, so one that halts astride it releases early.
If that train moves on, the watch takes the release back where it still can, and raises an alarm.
"""

from blockwerk.apparatus.contact import Contact
from blockwerk.logic.conditions import Condition, Not, States, all_of, any_of
from blockwerk.logic.part import Delay, Part
from blockwerk.logic.table import By, Move, Rank, Table
from blockwerk.logic.text import Text, phrase

_WATCHED = 120.0  # seconds after a release that cannot be taken back; later axles are another move
_SOUNDED = 60.0  # seconds for which the alarm outlasts the last axle
_REVOCABLE = ("released", "retaken", "warned")
_QUIET = phrase("no axles have passed {} after it released {}")
_TAKEN_BACK = phrase(
    "more axles came over {} after it had released {}, so the release was taken back until they had passed: "
    "see that the whole train is clear"
)
_TOO_LATE = phrase(
    "more axles came over {} after it had released {}, too late to take the release back: "
    "if they belong to the same train, stop all that moves towards it"
)
_SAYS = {
    **dict.fromkeys(("idle", "counting", "released"), _QUIET),
    # The release has been acted on. In the first of these, a signal may still be clear for the same train.
    **dict.fromkeys(("used", "final"), _QUIET),
    **dict.fromkeys(("retaken", "warned"), _TAKEN_BACK),
    "too-late": _TOO_LATE,
}

TABLE = Table(
    "late-axles",
    Text.plain(""),
    {state: text.fill(phrase("its contact"), "{}") for state, text in _SAYS.items()},
    (
        Move("count", ("idle",), "counting", By.ITSELF),
        Move("release", ("counting",), "released", By.ITSELF),
        Move("pass", ("counting",), "idle", By.ITSELF),
        Move("retake", ("released", "warned"), "retaken", By.ITSELF),
        Move("renew", ("released", "used", "final", "warned", "too-late"), "idle", By.ITSELF),
        Move("free", ("retaken",), "warned", By.ITSELF),
        Move("use", ("released", "warned"), "used", By.ITSELF),
        Move("forget", _REVOCABLE, "used", By.OUTSIDE),  # another train may have been sent meanwhile
        Move("overtake", ("used", "final"), "too-late", By.ITSELF),
        Move("close", ("used",), "final", By.ITSELF),
        Move("signal", ("final",), "idle", By.ITSELF),
        Move("calm", ("warned",), "released", By.ITSELF),
        Move("lapse", ("final",), "idle", By.ITSELF),
        Move("fade", ("too-late",), "idle", By.ITSELF),
    ),
    words={"revocable": _REVOCABLE},
    alarms=("retaken", "warned", "too-late"),
    rank=Rank.ROUTE,  # after the lock has answered the contact
)

# In each of these states the lock does no more than in the one that it maps to.
ALIKE_TO_THE_LOCK = {**dict.fromkeys(("used", "final", "too-late"), "idle"), "warned": "released"}


class LateAxles(Part):
    """Watches one contact for one lock, which is a route lock, an end field's key release or a latch."""

    def __init__(self, lock: Part, contact: Contact) -> None:
        super().__init__(lock.terminal(f"late-axles-{contact.local}"), TABLE)
        self.owner, self.contact, self.resets = lock, contact, True
        self.delays = {
            "lapse": Delay(_WATCHED, brief=False),
            **dict.fromkeys(("calm", "fade"), Delay(_SOUNDED, brief=False)),
        }

    def describe(self, states: States) -> Text:
        return _SAYS[states[self.name]].fill(self.contact.title, self.title)

    def watch(
        self,
        awaiting: Condition,
        renewed: Condition,
        revocable: Condition,
        signalled: Condition,
    ) -> None:
        """Lay the guards.

        `awaiting`: the lock waits for its train. `renewed`: the next train is provided for.
        `revocable`: nothing has come of the release yet. `signalled`: a signal over the contact is clear.
        """
        busy, clear = self.contact.is_("busy"), self.contact.is_("clear")
        self.guards = {
            "count": all_of(awaiting, busy),
            "release": all_of(Not(awaiting), Not(busy)),
            "pass": self.contact.is_("clear", "unknown"),
            "retake": all_of(awaiting, busy, revocable),
            "renew": renewed,
            "free": Not(awaiting),
            "overtake": busy,
            "use": Not(revocable),
            "close": Not(signalled),
            "signal": signalled,
            **dict.fromkeys(("calm", "lapse", "fade"), clear),
        }

    @property
    def recalls(self) -> Condition:
        """Axles are on the contact after the release."""
        return all_of(self.is_("released", "warned"), self.contact.is_("busy"))

    @property
    def bars(self) -> Condition:
        """Late axles are passing, and must not be taken for the next train."""
        return any_of(self.recalls, all_of(self.is_("too-late"), self.contact.is_("busy", "passed")))

    @property
    def frees(self) -> Condition:
        """The late axles have passed too."""
        return all_of(self.is_("retaken"), self.contact.is_("passed"))
