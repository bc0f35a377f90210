import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from knitbrake import design_table
from knitbrake.mechanics.drivetrain import Drivetrain, Load
from machines import EXAMPLES, ko2, ko2_text

REFERENCE = Drivetrain((0.02, 0.1, 0.05), (1000, 2000), (0.1, 0.3))
LINKS = """
[drivetrain]
inertias_kgm2 = [0.038, 0.017, 0.030]
stiffnesses_nm_per_rad = [2500, 6000]
dampings_nms_per_rad = [0.6, 0.6]
link_limits_nm = [{}, 140]
"""


def integrated_links(train, torques_at, end_s, preload=0.0):
    """Newton's law for the three masses, with nothing of the modal solution."""
    inertias, springs, dampers = map(np.array, (train.inertias, train.stiffnesses, train.dampings))

    def links(state):
        return (springs * -np.diff(state[:3].T) + dampers * -np.diff(state[3:].T)).T

    def motion(time, state):
        first, second = links(state)
        return [*state[3:], *((np.array([-first, first - second, second]) + torques_at(time)) / inertias)]

    twisted = [preload / springs[0] + preload / springs[1], preload / springs[1], 0, 0, 0, 0]
    times = np.linspace(0, end_s, 6000)
    return times, links(solve_ivp(motion, (0, end_s), twisted, t_eval=times, rtol=1e-8, atol=1e-10).y)


def test_the_reference_optimum(knitbrake):
    result = knitbrake("drivetrain", EXAMPLES / "drivetrain.toml", "--json", "--plot", "p.png").json
    assert result["best_decay_rate_per_s"] == pytest.approx(3.75)
    assert result["optimal_first_stiffness_nm_per_rad"] == pytest.approx(1833.33, abs=0.01)
    assert result["best_in_range"]["first_stiffness_nm_per_rad"] == pytest.approx(1833.33, rel=0.002)
    assert result["decay_rate_per_s"] < 3


def test_where_the_formula_has_no_answer_a_range_is_searched():
    train = Drivetrain((0.05, 0.02, 0.03), (1000, 2000), (0.2, 0.1))
    assert train.optimal_stiffness is None
    best = train.with_first_stiffness(train.best_stiffness(300, 8000)).decay_rate
    assert all(train.with_first_stiffness(c).decay_rate <= best + 1e-6 for c in np.linspace(300, 8000, 77))


def test_the_inertia_rule_is_sufficient_but_not_necessary():
    train = Drivetrain((0.1, 0.1, 0.1), (1000, 2000), (0.1, 0.1))
    assert train.g_is_positive
    assert not train.meets_inertia_rule


@pytest.mark.parametrize("rise_s", [0, 0.004, 0.013, 0.03])
def test_two_undamped_masses_peak_as_the_closed_form_says(rise_s):
    train = Drivetrain((0.038, 0.047, 1e-7), (2000, 1), (0, 0))
    half = math.sqrt(2000 * (1 / 0.038 + 1 / 0.047)) * rise_s / 2
    transient = train.simulate([Load(0, 100, 0, rise_s)])
    factor = 1 + (abs(math.sin(half)) / half if half else 1)
    assert transient.peaks_nm[0] == pytest.approx(100 * 0.047 / 0.085 * factor, rel=1e-3)
    assert transient.settling_s is None


def test_a_stop_agrees_with_newtons_law_and_has_settled_when_it_says():
    def torques_at(time):
        return np.array([20 * (time < 0.005), -150 * np.clip((time - 0.008) / 0.01, 0, 1), -20])

    transient = REFERENCE.simulate([Load(0, -20, 0.005), Load(1, -150, 0.008, 0.01)], 20)
    times, links = integrated_links(REFERENCE, torques_at, 2.5, preload=20)
    assert transient.peaks_nm == pytest.approx(np.abs(links).max(axis=1), rel=3e-3)
    static = np.array([[170 * 0.02 / 0.17], [20 - 170 * 0.05 / 0.17]])
    outside = times[(np.abs(links - static) > 0.05 * np.abs(static - 20).max()).any(axis=0)]
    assert 0.85 * transient.settling_s <= outside[-1] <= transient.settling_s


def test_the_gentler_rise_is_about_one_period():
    train = Drivetrain((0.038, 0.047, 1e-7), (2000, 1), (0, 0))
    rise_s, peak = train.gentler_rise([Load(0, 100)])
    assert rise_s == pytest.approx(2 * math.pi / math.sqrt(2000 * (1 / 0.038 + 1 / 0.047)), rel=0.03)
    assert peak == pytest.approx(100 * 0.047 / 0.085, rel=0.03)


def test_the_strongest_brake_at_the_ceiling_just_reaches_a_links_limit():
    design = design_table(ko2(extra=LINKS.format(140)))
    braking = 1.1 * design.ceiling_nm

    def torques_at(time):
        return np.array([22.1 * (time < 0.005) - braking * np.clip((time - 0.008) / 0.01, 0, 1), 0, -22.1])

    train = Drivetrain((0.038, 0.017, 0.03), (2500, 6000), (0.6, 0.6))
    links = integrated_links(train, torques_at, 0.3, preload=22.1)[1]
    assert np.abs(links).max() == pytest.approx(140, rel=2e-3)
    assert design.torque_nm(design.max_speed_mps) <= design.ceiling_nm < 200


def test_the_firmwares_raises_keep_under_the_ceiling(knitbrake, tmp_path):
    (tmp_path / "m.toml").write_text(ko2_text(extra=LINKS.format(140)))
    ceiling = knitbrake("table", "m.toml", "--json").json["ceiling_nm"]
    report = knitbrake("hil", "m.toml", "-k", "dead_brake", "-k", "faded", "-k", "overspeed", "--json").json
    peaks = [stop["peak_nm"] for scenario in report["scenarios"] for stop in scenario["stops"]]
    assert max(peaks) == pytest.approx(ceiling - 0.025, abs=0.03)


@pytest.mark.parametrize("limit", [10, 90])
def test_links_too_weak_for_the_working_speed_are_refused(knitbrake, tmp_path, limit):
    (tmp_path / "m.toml").write_text(ko2_text(extra=LINKS.format(limit)))
    assert "link_limits_nm = [" in knitbrake("table", "m.toml", status=1).stderr
    assert knitbrake("check", "m.toml", "--json", status=1).json["limited_by"] == "link_torque"
