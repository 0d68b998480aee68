from blockwerk_hil import Bench
from blockwerk_hil.demo.recorder import Recorder
from blockwerk_hil.demo.train import Train
from conftest import shipped


def test_a_step_at_any_moment_of_a_run_never_makes_the_counter_meet_early():
    installation = shipped("biel-mett")
    route = installation.routes["out-1"]
    for moment in range(0, 23, 2):
        train, recorder = Train(route), Recorder(installation)
        train.enter(route)
        for number, contact in enumerate(train.advance(1000)[:-1]):  # one axle stays inside
            if number == moment:
                recorder.did("restore biel.G1-3")
            recorder.axle(contact, route)
        with Bench(installation) as bench:
            bench.do("set out-1\n" + recorder.scenario({}).partition("\n")[2])
            bench.do("expect biel.route-lock-out white\naxles 1 biel.K-outer\nexpect biel.route-lock-out red")
