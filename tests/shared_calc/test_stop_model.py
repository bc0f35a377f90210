import random

import numpy as np
import pytest
from integrator import integrated_stop

from shared_calc.machine_model import MachineModel
from shared_calc.stop_model import Drive


def random_stop(seed):
    draw = random.Random(seed)

    def lag():
        return draw.choice([0, draw.uniform(0, 0.01), draw.uniform(0, 0.08)])

    drive = Drive(
        10 ** draw.uniform(-2.5, 0),
        draw.uniform(1, 40),
        draw.uniform(0.5, 1.2),
        lag() / 20,
        lag(),
        lag(),
        lag(),
    )
    return drive, draw.uniform(1, 200), draw.choice([0, draw.uniform(0, 400), draw.uniform(0, 400)])


def test_the_closed_form_agrees_with_scipy_on_random_machines():
    for seed in range(300):
        drive, omega, torque = random_stop(seed)
        assert drive.stop(omega, torque) == pytest.approx(integrated_stop(drive, omega, torque), rel=1e-3), (
            seed
        )


def test_arrays_give_what_scalars_give():
    stops = [random_stop(seed) for seed in range(50)]
    fields = np.array([list(vars(drive).values()) for drive, _, _ in stops]).T
    angles, _ = Drive(*fields).stop(*np.array([stop[1:] for stop in stops]).T)
    assert angles == pytest.approx([drive.stop(omega, torque)[0] for drive, omega, torque in stops])


def test_an_ideal_brake_decelerates_uniformly():
    assert Drive(2, 1, 1, 0, 0, 0, 0).stop(10, 4) == pytest.approx((20, 4))
    assert Drive(2, 1, 1, 0, 0, 0, 0).stop(0, 4) == (0, 0)


def cruising(drag, brake, cutoff_us, delay_us, rise_us, level):
    model = MachineModel(
        {"drag_um_s2": 1000 * drag, "brake_mm_s2": brake, "spin_up_um_s2": 50_000_000, "pulse_nm": 300_000}
        | {"cutoff_us": cutoff_us, "delay_us": delay_us, "rise_us": rise_us}
    )
    model.set_outputs(True, True)
    model.set_level(level)
    model.target_um_s = 1_000_000
    for _ in range(200):
        model.advance(1000)
    model.travel_um = 0
    model.set_outputs(False, False)
    return model


@pytest.mark.parametrize("seed", range(40))
def test_the_stepped_model_agrees_with_scipy(seed):
    draw = random.Random(seed)
    drag, brake, level = draw.choice([90, 700, 2875]), draw.randint(5000, 40000), draw.randint(0, 10000)
    lags = [draw.randint(0, 40000) for _ in range(3)]
    model = cruising(drag, brake, *lags, level)
    while model.speed_um_s:
        model.advance(draw.choice([25, 100, 1000]))
    expected, _ = integrated_stop(
        Drive(1, drag, 1, 0, *(us / 1e6 for us in lags)), 1000, brake * level / 10000
    )
    assert model.travel_um / 1000 == pytest.approx(expected, rel=1e-3)


def test_a_later_setpoint_arrives_after_the_delay_and_no_steeper_than_the_rise():
    model = cruising(0, 10_000, 0, 8000, 10_000, 0)
    speeds = []
    for ms in range(60):
        model.set_level(10_000 if ms >= 30 else 0)
        model.advance(1000)
        speeds.append(model.speed_um_s)
    assert speeds[37] == 1_000_000
    assert speeds[47] == pytest.approx(1_000_000 - 10_000 * 10 / 2, abs=200)  # half of 10 m/s^2 for 10 ms
    assert speeds[58] - speeds[59] == 10_000
