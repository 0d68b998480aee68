"""Only the signalled train frees a line, also when it is in before the far end has cranked."""

import pytest

from blockwerk_hil import Bench
from conftest import shipped

SENT = "pull west.A\nrun departure\nrestore west.A\n"
ANNOUNCED = SENT + "block west.start-field\n"
COMES_IN = "pull east.B\nrun arrival\nrestore east.B\n"
FREES = "block east.end-field\nexpect west.start-field white"


@pytest.mark.parametrize(
    "story",
    [
        ANNOUNCED + "axles 4 K-end\nwait 2s\naxles 4 K-end",
        ANNOUNCED + "pull east.B\nrestore east.B\naxles 4 K-end",
        ANNOUNCED + "pull east.B\nchatter K-end\nrestore east.B\naxles 4 K-end",
        ANNOUNCED + "jam K-end\npull east.B\nrepair K-end\nrestore east.B",
        ANNOUNCED + "pull east.B\njam K-end\npower off east\npower on east\nrepair K-end\nrestore east.B",
        COMES_IN + ANNOUNCED,
        SENT + "axles 4 K-end\nblock west.start-field",
        SENT + COMES_IN + "block west.start-field\n" + FREES + "\n" + ANNOUNCED,
        "line cut west east\n" + COMES_IN + SENT + "line mend west east\nblock west.start-field",
    ],
)
def test_what_is_not_the_signalled_train_frees_nothing(starter, story):
    starter.do(story)
    starter.do("refuse block east.end-field\n" + COMES_IN + FREES)


@pytest.mark.parametrize(
    "between",
    ["", "block west.start-field turns 3", "power off east\npower on east", "power off west\npower on west"],
)
def test_a_train_that_beats_the_block_counts(starter, between):
    starter.do(SENT + COMES_IN + between)
    starter.do("refuse block east.end-field\nblock west.start-field\n" + FREES)


def test_a_train_on_a_hand_signal_has_a_sealed_and_logged_way(starter):
    starter.do(ANNOUNCED + "axles 4 K-end\nexpect logged east note release its key by hand")
    starter.do("refuse hand end-field.release\nunseal end-field\nrefuse block east.end-field")
    starter.do(
        "hand end-field.release\nexpect logged east hand was released by hand\nreseal end-field\n" + FREES
    )
    starter.do(
        "expect west.alarm off\nexpect east.alarm off\nunseal end-field\nrefuse hand end-field.release"
    )


@pytest.mark.parametrize("released", ["K-end passed", "K-end busy"])
def test_a_release_written_as_a_condition_needs_the_signal_too(station, released):
    text = shipped("starter").file.read_text().replace('contact = "K-end" }', f'released = "{released}" }}')
    with Bench(station(text)) as bench:
        bench.do(ANNOUNCED + "axles 4 K-end\nrefuse block east.end-field\n" + COMES_IN + FREES)


def test_the_train_counts_although_it_put_its_signal_back_long_before(station):
    text = shipped("starter").file.read_text().replace('falls_at = "K-end"', 'falls_at = "K-B"')
    text = text.replace("contact.K-end", 'contact."K-{B,end}"').replace(
        "signal-B K-end", "signal-B K-B K-end"
    )
    with Bench(station(text)) as bench:
        bench.do(ANNOUNCED + "pull east.B\naxles 4 K-B\nrestore east.B\naxles 4 K-end\n" + FREES)


def test_a_change_by_hand_leaves_the_partner_of_a_part_way_field_alone(starter):
    starter.do(SENT + "block start-field turns 3\nunseal end-field\nhand end-field\nhand end-field")
    starter.do("unseal start-field\nhand start-field\nexpect start-field red\nexpect end-field white")


@pytest.mark.parametrize("strays", [1, 4, 11])
def test_stray_axles_on_the_second_contact_never_stand_in_for_the_last(biel, strays):
    biel.do(f"set in-6\naxles {strays} K6\naxles 12 K-outer")
    for _ in range(11):
        biel.do("axles 1 K6\nexpect route-lock-in white")
    biel.do("expect biel.alarm on\nunseal route-lock-in\nhand route-lock-in\nexpect route-lock-in red")


def test_strict_locks_the_key_of_the_hand_that_is_not_behind(station):
    text = shipped("biel-mett").file.read_text().replace("format = 1", "format = 1\nstrict = true")
    with Bench(station(text)) as bench:
        bench.do("set out-3\nrefuse press counter-key-1\naxles 1 K-inner\nrefuse press counter-key-1")
        bench.do("press counter-key-2\nexpect route-lock-out red")


UNHEARD = [("line cut west east", "line mend west east"), ("power off east", "power on east")]
BY_HAND = "unseal start-field\nhand start-field\nreseal start-field\n"
FORGETS = "power off west\nerase west\npower on west\nconfirm west\n"
EARLIER_TRAIN = ANNOUNCED + COMES_IN + FREES + "\n"


@pytest.mark.parametrize(("away", "back"), UNHEARD)
@pytest.mark.parametrize("earlier", ["", EARLIER_TRAIN])
@pytest.mark.parametrize(
    ("first", "lifted", "blocked"),
    [
        (SENT, BY_HAND * 2, False),
        (SENT, FORGETS, False),
        (ANNOUNCED, BY_HAND, False),
        (ANNOUNCED, BY_HAND, True),
        (ANNOUNCED, FORGETS, False),
        (ANNOUNCED, FORGETS, True),
    ],
)
def test_an_arrival_serves_no_train_that_was_sent_unheard(
    starter, away, back, earlier, first, lifted, blocked
):
    starter.do(f"{earlier}{first}{COMES_IN}{away}\n{lifted}{SENT}{BY_HAND * blocked}{back}")
    starter.do("expect logged east note is locked again\n" + "block start-field\n" * (not blocked))
    starter.do("refuse block east.end-field\n" + COMES_IN + FREES)


def test_nor_does_an_arrival_that_was_under_way_meanwhile(starter):
    starter.do(SENT + "pull east.B\njam K-end\nline cut west east\n" + BY_HAND * 2 + SENT)
    starter.do("line mend west east\nrepair K-end\nrestore east.B\nwait 20s\nblock start-field")
    starter.do("refuse block east.end-field")


@pytest.mark.parametrize("trains", [1, 2])
def test_an_arrival_stands_if_both_ends_kept_in_step_by_hand(starter, trains):
    follows = BY_HAND.replace("start", "end")
    train = SENT + BY_HAND + follows + COMES_IN
    starter.do("line cut west east\n" + (follows + BY_HAND).join([train] * trains))
    starter.do("line mend west east\n" + FREES)


def test_an_arrival_stands_if_the_other_box_only_puts_its_lost_field_right(starter):
    starter.do(ANNOUNCED + COMES_IN + "power off west\nerase west\npower on west\n" + BY_HAND)
    starter.do("confirm west\n" + FREES)
