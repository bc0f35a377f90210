import math
import random
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from knitbrake import load_machine
from knitbrake.records.identify import Known, identify
from knitbrake.records.traces import StopTrace, write_traces
from machines import EXAMPLES, ko2, ko2_text
from virtual_boards import virtual_board

KNOWN = Known(inertia=0.085, cutoff_s=0.005, rise_s=0.01, rated_nm=200)
PULSE_RAD = 2 * math.pi / 200
SIX = ((1.1, 0), (1.1, 130), (0.9, 72), (0.7, 31), (0.8, 0), (1.0, 99))
NO_COAST = ((1.1, 130), (0.9, 72), (0.7, 31), (0.6, 16), (1.2, 168), (1.0, 99))


def recorded(stops, drag, gain, delay_s, seed=0):
    """By SciPy's integrator, sampled every 2 ms and cut to whole pulses."""
    draw, traces = random.Random(seed), []
    for index, (speed, torque) in enumerate(stops):

        def motion(time, state, torque=torque):
            braking = gain * torque * min(max((time - delay_s) / 0.01, 0), 1)
            return state[1], -(drag * (time > 0.005) + braking) / 0.085

        times = np.arange(0, 1.2, 0.002)
        angle = solve_ivp(
            motion, (0, 1.2), (draw.uniform(0, PULSE_RAD), speed * 90.44), t_eval=times, rtol=1e-8
        ).y[0]
        counted = np.floor(np.maximum.accumulate(angle) / PULSE_RAD) * PULSE_RAD
        traces.append(StopTrace(str(index), times, counted, np.full(len(times), float(torque))))
    return traces


@pytest.mark.parametrize("stops", [SIX, NO_COAST], ids=["with coasts", "without"])
def test_six_stops_find_random_machines_and_the_intervals_hold(stops):
    covered = 0
    for seed in range(20):
        draw = random.Random(seed)
        drag, gain, delay_ms = draw.uniform(9, 28), draw.uniform(0.6, 1.2), draw.uniform(4, 25)
        fit = identify(recorded(stops, drag, gain, delay_ms / 1000, seed), KNOWN, "test")
        assert (fit.drag_nm.value, fit.gain.value) == pytest.approx((drag, gain), rel=0.03), seed
        assert fit.delay_ms.value == pytest.approx(delay_ms, abs=1), seed
        assert not fit.advice
        pairs = zip((fit.drag_nm, fit.gain, fit.delay_ms), (drag, gain, delay_ms), strict=True)
        covered += sum(abs(found.value - true) <= found.margin for found, true in pairs)
    assert covered >= 51  # of 60


@pytest.mark.parametrize(
    ("stops", "advice"),
    [([(1.1, 0), (0.8, 0)], "record a thread-break stop"), ([(1.1, 130)] * 6, "record a coast")],
)
def test_stops_that_cannot_separate_the_parameters_say_what_to_record(knitbrake, tmp_path, stops, advice):
    write_traces(tmp_path / "t.csv", recorded(stops, 15, 0.9, 0.01), 200)
    result = knitbrake("identify", "ko2", "t.csv", "--out", "new.toml", "--json", status=1).json
    assert advice in result["record_next"][0]
    assert not (tmp_path / "new.toml").exists()


def test_turns_in_place_of_radians_write_no_file(knitbrake, tmp_path):
    turns = [replace(stop, angle_rad=stop.angle_rad / (2 * math.pi)) for stop in recorded(SIX, 15, 0.9, 0.01)]
    write_traces(tmp_path / "t.csv", turns, 200)
    assert "in radians" in knitbrake("identify", "ko2", "t.csv", "--out", "new.toml", status=1).stdout
    assert not (tmp_path / "new.toml").exists()


def test_stops_from_before_a_change_can_be_left_out(knitbrake, tmp_path):
    stops = recorded(SIX, 25, 0.6, 0.02) + recorded(SIX, 12, 1.0, 0.008)
    write_traces(tmp_path / "t.csv", [replace(stop, name=str(n)) for n, stop in enumerate(stops)], 200)
    assert "--latest" in knitbrake("identify", "ko2", "t.csv", status=1).stdout
    fit = knitbrake("identify", "ko2", "t.csv", "--latest", 6, "--json").json
    assert (fit["drag_torque_nm"], fit["brake_gain"]) == pytest.approx((12, 1), rel=0.03)


def test_a_boards_latest_stops_are_taken_and_only_for_its_own_machine(knitbrake):
    with virtual_board(ko2(), stops=12) as (url, _):
        refusal = knitbrake("identify", "ko2-declutched", "--port", url, status=2).stderr
        last = knitbrake("identify", "ko2", "--port", url, "--latest", 2, "--json").json
        knitbrake("log", "--port", url, "--csv", "stops.csv")
    assert "controls 'KO-2'" in refusal
    assert last == knitbrake("identify", "ko2", "stops.db", "--latest", 2, "--json").json
    assert "give the database" in knitbrake("identify", "ko2", "stops.csv", status=2).stderr


def test_a_machine_that_differs_fails_is_identified_and_passes(knitbrake, tmp_path):
    actual = EXAMPLES / "ko2-as-built.toml"
    (tmp_path / "mine.toml").write_text(ko2_text(extra="# Машина 7, by the window\n"), encoding="utf-8")
    assert (
        "over the budget"
        in knitbrake("hil", "mine.toml", "--actual", actual, "-k", "break_", status=1).stdout
    )

    with virtual_board(ko2(), actual=load_machine(actual)) as (url, _):
        direct = knitbrake("identify", "mine.toml", "--port", url, "--json").json
        knitbrake("log", "--port", url, "--traces", "t.csv")
    assert (direct["drag_torque_nm"], direct["brake_gain"]) == pytest.approx((14, 176 / 200), rel=0.03)
    assert direct["delay_ms"] == pytest.approx(11, abs=1)
    assert "inertia" in direct["note"]
    for source in ("t.csv", "stops.db"):
        result = knitbrake("identify", "mine.toml", source, "--json", "--plot", "fit.png").json
        assert result["brake_gain"] == pytest.approx(direct["brake_gain"], rel=1e-3)

    knitbrake("identify", "mine.toml", "stops.db", "--out", "new.toml")
    assert knitbrake("identify", "new.toml", "t.csv", "--json").json["brake_gain"] == pytest.approx(
        1, abs=0.002
    )
    text = (tmp_path / "new.toml").read_text(encoding="utf-8")
    assert "# Машина 7, by the window" in text and "# assumed: at full setpoint" in text
    assert knitbrake("hil", "new.toml", "--actual", actual, "--json").json["passed"]
    assert knitbrake("identify", "new.toml", "stops.db", "--json").json["brake_gain"] == pytest.approx(
        1, abs=0.002
    )
    assert (
        "already exists"
        in knitbrake("identify", "mine.toml", "stops.db", "--out", "new.toml", status=2).stderr
    )
