"""The trend of hard stops, which asks for service, on the virtual board."""

import pytest

from brake_controller.reporting.review import Trend
from knitbrake.build.settings import WARNED_BELOW
from machines import ko2
from virtual_boards import run

WORN = 0.92  # of the worst corner's brake: too little wear for one stop to tell


def records(between):
    """Five stops with a worn brake, and `between(s, stops)` after each. Returns their records, and
    whether service was asked for after each."""
    found, asked = [], []

    def scenario(s):
        s.worst_corner()
        s.brake_strength(WORN)
        for stops in range(1, 6):
            s.run_at(0.8 * s.working_speed_mps)
            s.break_thread()
            s.settle()
            s.mend()
            asked.append(s.ask(b"status\r", "status"))
            between(s, stops)
        s.send(b"recent\r")
        s.wait(300)
        s.checks.append(lambda trace: found.append(trace) or ())

    (result,) = run(ko2(), [scenario], quick=True)
    assert result.passed, result
    (trace,) = found
    return trace.messages("stop"), [find(trace)["service"] == "1" for find in asked]


def counted(stops):
    """How many stops the trend stood on, after each."""
    return [float(stop["trend_stops"]) for stop in stops]


def switch_off_and_on(s, _stops):
    s.act("reset")
    s.wait_for_boot()


def test_the_trend_survives_a_power_cycle_after_every_stop():
    unbroken, warned = records(lambda s, stops: None)
    cycled, warned_when_cycled = records(switch_off_and_on)
    assert not warned[0] and warned[-1]
    assert warned_when_cycled == warned
    assert counted(cycled) == pytest.approx(counted(unbroken), abs=0.1)
    assert counted(cycled)[-1] > 4 * counted(cycled)[0]
    assert float(cycled[-1]["trend_pct"]) == pytest.approx(float(unbroken[-1]["trend_pct"]), abs=1)


@pytest.mark.parametrize("cycled", [False, True])
def test_the_trend_restarts_after_an_acknowledgement(cycled):
    def acknowledge_the_fourth(s, stops):
        if stops == 4:
            s.expect_reply(b"ack\r", "ok")
            if cycled:
                switch_off_and_on(s, stops)
            s.expect_status(service=0)

    stops, warned = records(acknowledge_the_fourth)
    assert warned[3:] == [True, False]
    assert counted(stops)[4] <= 1 < counted(stops)[3]


@pytest.mark.parametrize(("off", "due"), [(-0.001, True), (0.001, False)])
def test_the_host_knows_where_a_full_trend_warns(off, due):
    trend = Trend({"working_level": 1, "ramp_levels": []}, WARNED_BELOW + off, 8)
    assert trend.is_due() == due
