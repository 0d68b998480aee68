from command_line import blockwerk as blockwerk


def test_a_scenario_is_narrated_in_the_terminal_with_its_accident(blockwerk, tmp_path):
    blockwerk("new", "loop", "--template", "passing-loop")
    (tmp_path / "it.scenario").write_text("""installation loop
        # The signalman is in a hurry.
        set a-1
        send T past signal-A length 5 until signal-A
        finish a-1
        pull W1
    """)
    told = blockwerk("demo", "--once", "--play", "it.scenario", status=1)
    assert "The signalman is in a hurry." in told
    assert "  accident: points cabin.W1 move ahead of train T" in told
    assert "The demo failed: accident" in told
    assert "not for starter" in blockwerk("demo", "starter", "--play", "it.scenario", status=2)


def test_a_refused_step_is_told_with_its_reason_and_the_next_is_not_under_it(blockwerk, tmp_path):
    blockwerk("new", "loop", "--template", "passing-loop")
    (tmp_path / "it.scenario").write_text("installation loop\nset a-1\nrefuse set f-1\nwait 1s")
    told = blockwerk("demo", "--once", "--play", "it.scenario")
    assert "    set f-1\n        refused: route a-1 would have to be taken back\n  wait 1s\n" in told
