"""What can be in doubt about a pair of fields, and what the operator is to do about it."""

from enum import IntEnum

from blockwerk.logic.text import phrase


class Doubt(IntEnum):
    """The numbers are stored."""

    NONE = 0
    VORBLOCK_UNSENT = 1
    RUECKBLOCK_UNSENT = 2
    ERLAUBNIS_UNSENT = 3
    TWICE = 4
    OPPOSED = 5
    UNCONFIRMED = 6
    MISSED = 7
    OURS_FORGOTTEN = 8
    THEIRS_FORGOTTEN = 9


ADVICE = {
    Doubt.VORBLOCK_UNSENT: phrase(
        "the Vorblock of {} may not have gone out, and is never repeated. Report the train by telephone; "
        "if no Rückblock follows its arrival, free the field by hand"
    ),
    Doubt.RUECKBLOCK_UNSENT: phrase(
        "the Rückblock of {} may not have gone out, and is never repeated. Telephone: if the neighbour is "
        "still blocked, its box must be reset. Its next train ends this alarm, as does freeing the field "
        "and blocking it again by hand"
    ),
    Doubt.ERLAUBNIS_UNSENT: phrase(
        "the hand-over of {} may not have gone out. Telephone: if the neighbour has no permission, "
        "free the field by hand and hand it over again"
    ),
    Doubt.TWICE: phrase(
        "{} got a Vorblock before its Rückblock was out, so two trains may be on the line. Telephone; block "
        "the field by hand, and free it again by hand if a train is still to come"
    ),
    Doubt.OPPOSED: phrase(
        "a Vorblock has come against the direction of {}. Stop the trains, telephone, check the cables, "
        "and set the field right by hand"
    ),
    Doubt.UNCONFIRMED: phrase(
        "the neighbour has not confirmed {}, and may hold the permission too. Let either end hand it over; "
        "or telephone, then block the field and free it again by hand"
    ),
    Doubt.MISSED: phrase(
        "the neighbour freed {} when it could not follow. Telephone, and set the field right by hand"
    ),
    Doubt.OURS_FORGOTTEN: phrase(
        "the neighbour may have restarted and forgotten the train of {}, so no Rückblock counts. Telephone; "
        "once the train has arrived there, free the field by hand"
    ),
    Doubt.THEIRS_FORGOTTEN: phrase(
        "the neighbour may have restarted and forgotten the train of {}, and would keep a Rückblock for its "
        "next. Telephone; once the train is in, block the field by hand. If the neighbour still shows the "
        "train, free the field again by hand, work its rail contact and block it with the crank"
    ),
}
