import pytest

from knitbrake import load_machine
from knitbrake.mechanics.wear import kragelsky_intensity, read_wear
from machines import EXAMPLES

WEAR = read_wear(load_machine(EXAMPLES / "wear.toml"))


def test_the_reference_values(knitbrake):
    result = knitbrake("wear", EXAMPLES / "wear.toml", "--json", "--plot", "p.png").json
    assert result["pressure_mpa"] == pytest.approx(0.0823, abs=5e-5)
    assert result["pv_mpa_mps"] == pytest.approx(0.0972, abs=5e-5)
    assert list(result["wear_mm_by_years"].values()) == pytest.approx([0.125, 0.626, 1.25], rel=3e-3)
    assert result["life_years"] == pytest.approx(1.5 / 0.1253, rel=1e-3)
    assert result["factor_for_10_pct_more"]["friction"] == pytest.approx(1.1**4.15)


def test_the_papers_inputs_do_not_give_its_intensity():
    listed = WEAR.support.model_copy(update={"stress_factor": 5, "roughness": 0.1})
    assert 1e12 * WEAR.estimated_intensity == pytest.approx(1.693, abs=1e-3)
    assert 1e8 * kragelsky_intensity(listed, WEAR.pressure_mpa) == pytest.approx(1.20, abs=5e-3)
    assert 1e12 * kragelsky_intensity(WEAR.support, 0.08) * 0.03 / 0.0401 == pytest.approx(1.187, abs=2e-3)


def test_a_larger_gear_wears_less_by_the_formulas_power():
    assert WEAR.with_gear(1428).mm_per_year / WEAR.mm_per_year == pytest.approx(0.5 ** (1 + 4.15 / 3.4))


def test_one_measurement_calibrates_it(knitbrake):
    example = EXAMPLES / "wear.toml"
    assert knitbrake("wear", example, "--measured", 0.3, "--months", 18, "--json").json[
        "wear_mm_per_year"
    ] == pytest.approx(0.2)
    assert "go together" in knitbrake("wear", example, "--measured", 0.3, status=2).stderr
