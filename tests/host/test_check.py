import re

import pytest

from machines import EXAMPLES, ko2_text

SUPPORT = (
    "\n[support]" + (EXAMPLES / "wear.toml").read_text().split("[support]")[1] + "required_life_years = 20\n"
)
REVERSAL = (
    "\n[reversal]"
    + (EXAMPLES / "reversal.toml").read_text().split("[reversal]")[1]
    + "allowed_torque_nm = 3\n"
)
CAM = f"\n[cam]\nmeasurements = '{EXAMPLES / 'cam-errors.csv'}'\nallowed_acceleration_mps2 = 300\n"


def test_the_ko2_is_limited_by_its_brake_and_says_what_it_did_not_check(knitbrake):
    result = knitbrake("check", "ko2", "--json", "--plot", "p.png").json
    assert result["limited_by"] == "yarn_budget"
    assert 1.265 < result["max_speed_mps"] <= 1.278
    assert len(result["unchecked"]) == 4
    assert result == knitbrake("check", "ko2", "--json").json

    coasting, fixed, published, table = result["policies"]
    assert table["within_budget_pct"] == fixed["within_budget_pct"] == 100
    # Coasting does up to about 0.53 m/s, and the speeds are even from 0.127 to 1.274.
    assert coasting["within_budget_pct"] == pytest.approx(100 * (0.53 - 0.127) / 1.147, abs=1)
    assert published["within_budget_pct"] < 45
    assert published["peak_torque_nm"] == pytest.approx(74.707 * 1.274**2 - 22.1, abs=0.1)
    assert table["mean_torque_nm"] < fixed["mean_torque_nm"] / 3


@pytest.mark.parametrize(
    ("extra", "name", "key"),
    [(SUPPORT, "support_life", "gear_pitch_diameter_mm"), (REVERSAL, "reversal_load", "allowed_torque_nm")],
    ids=["support", "reversal"],
)
def test_the_named_change_lifts_the_limit_to_the_working_speed(knitbrake, tmp_path, extra, name, key):
    (tmp_path / "m.toml").write_text(ko2_text(extra=extra))
    result = knitbrake("check", "m.toml", "--stops", 100, "--json", status=1).json
    assert result["limited_by"] == name
    assert key in result["lift"]["change"]
    for changed, value in re.findall(r"(\w+) = ([\d.e-]*\d)", result["lift"]["change"]):
        extra = re.sub(rf"{changed} = \S+", f"{changed} = {value}", extra)
    (tmp_path / "m.toml").write_text(ko2_text(extra=extra))
    assert knitbrake("check", "m.toml", "--stops", 100, "--json").json["max_speed_mps"] == pytest.approx(
        1.1, abs=0.005
    )


def test_the_needle_limit_is_that_of_the_cam_command(knitbrake, tmp_path):
    (tmp_path / "m.toml").write_text(ko2_text(extra=CAM))
    result = knitbrake("check", "m.toml", "--stops", 100, "--json", status=1).json
    assert result["limited_by"] == "needle_acceleration"
    at_limit = knitbrake(
        "cam", EXAMPLES / "cam-errors.csv", "--speed", result["max_speed_mps"], "--json"
    ).json
    assert at_limit["error_acceleration_mps2"] == pytest.approx(300)


def test_a_file_with_no_limits_data_is_bad_input(knitbrake):
    assert "data for no limit" in knitbrake("check", EXAMPLES / "wear.toml", status=2).stderr
