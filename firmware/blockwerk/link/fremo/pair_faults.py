"""What can be in doubt about a pair of fields, and what the operator is to do about it."""

from enum import IntEnum

from blockwerk.logic.text import Text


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


ADVICE = {
    Doubt.VORBLOCK_UNSENT: Text(
        "the Vorblock of {} may not have gone out, and is never repeated. Report the train by telephone; "
        "if no Rückblock follows its arrival, free the field by hand",
        "der Vorblock von {} ist vielleicht nicht abgegangen und wird nie wiederholt. Den Zug telefonisch "
        "melden; folgt seiner Ankunft kein Rückblock, das Feld von Hand entblocken",
    ),
    Doubt.RUECKBLOCK_UNSENT: Text(
        "the Rückblock of {} may not have gone out, and is never repeated. Telephone: if the neighbour is "
        "still blocked, its box must be reset. Its next train ends this alarm, as does freeing the field "
        "and blocking it again by hand",
        "der Rückblock von {} ist vielleicht nicht abgegangen und wird nie wiederholt. Telefonieren: ist der "
        "Nachbar noch geblockt, muss er die Grundstellung herstellen. Sein nächster Zug beendet die Störung, "
        "ebenso das Entblocken und erneute Blocken von Hand",
    ),
    Doubt.ERLAUBNIS_UNSENT: Text(
        "the hand-over of {} may not have gone out. Telephone: if the neighbour has no permission, "
        "free the field by hand and hand it over again",
        "die Abgabe von {} ist vielleicht nicht abgegangen. Telefonieren: hat der Nachbar keine Erlaubnis, "
        "das Feld von Hand entblocken und nochmals abgeben",
    ),
    Doubt.TWICE: Text(
        "{} got a Vorblock before its Rückblock was out, so two trains may be on the line. Telephone; block "
        "the field by hand, and free it again by hand if a train is still to come",
        "{} erhielt einen Vorblock, bevor der Rückblock abging: vielleicht sind zwei Züge auf der Strecke. "
        "Telefonieren; das Feld von Hand blocken und wieder entblocken, falls noch ein Zug kommt",
    ),
    Doubt.OPPOSED: Text(
        "a Vorblock has come against the direction of {}. Stop the trains, telephone, check the cables, "
        "and set the field right by hand",
        "gegen die Richtung von {} ist ein Vorblock eingegangen. Die Züge anhalten, telefonieren, die Kabel "
        "prüfen und das Feld von Hand richtigstellen",
    ),
    Doubt.UNCONFIRMED: Text(
        "the neighbour has not confirmed {}, and may hold the permission too. Let either end hand it over; "
        "or telephone, then block the field and free it again by hand",
        "der Nachbar hat {} nicht bestätigt und hat vielleicht auch die Erlaubnis. Eine Seite muss sie "
        "abgeben; oder telefonieren, dann das Feld von Hand blocken und wieder entblocken",
    ),
    Doubt.MISSED: Text(
        "the neighbour freed {} when it could not follow. Telephone, and set the field right by hand",
        "der Nachbar hat {} entblockt, als es nicht folgen konnte. Telefonieren und das Feld von Hand "
        "richtigstellen",
    ),
}
