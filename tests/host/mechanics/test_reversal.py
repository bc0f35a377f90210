import math

import numpy as np
import pytest

from knitbrake.mechanics.reversal import Reversal
from machines import EXAMPLES


def test_the_example(knitbrake):
    result = knitbrake("reversal", EXAMPLES / "reversal.toml", "--json", "--plot", "p.png").json
    acceleration = 0.5 * (4 * math.pi) ** 2 / math.sqrt(0.75)
    assert result["peak_acceleration_rad_s2"] == pytest.approx(acceleration)
    assert result["peak_torque_nm"] == pytest.approx(0.05 * acceleration)
    assert result["spring_residual_pct"] == pytest.approx(8.5, abs=0.05)
    assert result["spring_speed_factor"] == pytest.approx(0.085**-0.5, rel=0.005)
    assert result["air_speed_factor_from_rest"] == pytest.approx(math.sqrt(2), rel=1e-3)

    # The chambers as printed, by the gas law, at the dead centre.
    swept = 100 * math.pi / 6 / result["air_chamber_length_mm"]
    force_n = 0.2 * math.pi * result["air_bore_mm"] ** 2 / 4 * ((1 - swept) ** -1.4 - (1 + swept) ** -1.4)
    assert force_n * 0.1 == pytest.approx(0.05 * acceleration, rel=0.005)


def test_the_reference_balancers():
    assert 100 * Reversal(0.7, 10, 1).best_spring().residual == pytest.approx(17.1, abs=0.05)
    assert Reversal(0.7, 10, 1).best_air().residual < 0.01


def test_speed_acceleration_and_the_perfect_balancer_follow_from_the_angle():
    reversal, time = Reversal(0.7, 10, 2), np.linspace(0, math.pi / 10, 20001)
    angle, speed, acceleration = reversal.motion(10 * time)
    assert np.gradient(angle, time)[1:-1] == pytest.approx(speed[1:-1], abs=1e-4)
    assert np.gradient(speed, time)[1:-1] == pytest.approx(acceleration[1:-1], abs=1e-3)
    assert (angle[-1], speed.max()) == pytest.approx((reversal.swing_rad, reversal.peak_speed))
    inertial = np.interp(reversal.angles + reversal.swing_rad / 2, angle, -2 * acceleration)
    assert reversal.perfect_torque_nm == pytest.approx(inertial, abs=0.01)


def test_a_crank_as_long_as_the_sector_is_refused(knitbrake, tmp_path):
    (tmp_path / "m.toml").write_text((EXAMPLES / "reversal.toml").read_text().replace("= 50", "= 100"))
    assert "crank_radius_mm = 100 must be less" in knitbrake("reversal", "m.toml", status=2).stderr
