from blockwerk_hil import Bench
from blockwerk_hil.demo.recorder import Recorder
from blockwerk_hil.demo.rolling import RollingTrains
from conftest import shipped


def axles_of_a_run(bench, route):
    """The contact of each axle, in the order in which the demo's train works them."""
    trains = RollingTrains(bench.world)
    train = trains.form(route, 3)
    while not train.parked:
        trains.roll(train, 0.05, float("inf"))
    return [worked.detector for worked in trains.take_worked()]


def steps_of(recorder):
    return recorder.scenario({}).partition("\n")[2]


def test_a_step_at_any_moment_of_a_run_never_makes_the_counter_meet_early(biel):
    installation = shipped("biel-mett")
    route = installation.routes["out-1"]
    axles = axles_of_a_run(biel, route)
    assert len(axles) == 24
    for moment in range(0, 23, 2):
        recorder = Recorder(installation)
        for number, contact in enumerate(axles[:-1]):  # one axle stays inside
            if number == moment:
                recorder.did("restore biel.G1-3")
            recorder.axle(contact, route)
        with Bench(installation) as bench:
            bench.do("set out-1\n" + steps_of(recorder))
            bench.do("expect biel.route-lock-out white\naxles 1 biel.K-outer\nexpect biel.route-lock-out red")


def test_what_was_refused_just_behind_a_train_is_refused_again(starter):
    route, recorder = starter.installation.routes["arrival"], Recorder(starter.installation)
    mark = recorder.mark()
    recorder.noticed(holding=True)
    recorder.ran(route, mark)
    recorder.did("restore east.B")
    recorder.did("refuse block east.end-field")
    recorder.noticed(holding=False)
    recorder.did("block east.end-field")
    starter.do("set departure\nrun departure\nfinish departure\nset arrival\n" + steps_of(recorder))
    starter.do("expect start-field white")
