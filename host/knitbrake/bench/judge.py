"""Measures stops, and holds every trace to the rules that no scenario may break. It reads pins only."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate

from knitbrake.bench.trace import Row, Trace
from knitbrake.design import Design
from shared_calc.table import FULL

SETPOINT_SLACK = 0.003  # of full scale: the PWM's resolution, and that of whatever measures it
_SAME_MOMENT_US = 2
_LEAST_PRESS_US = 40_000


@dataclass(frozen=True)
class Stop:
    label: str
    speed_mps: float
    yarn_mm: float
    budget_mm: float | None  # None where no budget is promised, as after a fault
    reaction_us: float | None  # from the cause until motor off and brake on
    armed_nm: float
    peak_nm: float
    lowered: bool
    curve: list[tuple[float, float, float, float]]  # time in ms, speed in m/s, torque in N m, yarn in mm


def measure_stop(label: str, rows: list[Row], design: Design, has_budget: bool) -> Stop:
    """`rows` run from the stop's cause to standstill."""
    first = rows[0]
    nm_per_level = design.max_torque_nm / FULL
    falls = [row for row in rows if row.signal in ("drive_enable", "brake_release") and not row.value]
    braked = next((row for row in falls if row.signal == "brake_release"), None)
    braking = [row for row in rows[rows.index(braked) :] if row.speed_um_s] if braked else []
    levels = [row.level for row in braking]
    # For the tick in which a break arrives, the setpoint may still follow the speed.
    settled = [row.level for row in braking if row.time_us > braking[0].time_us + 2000]
    curve = [
        (
            (row.time_us - first.time_us) / 1000,
            row.speed_um_s / 1e6,
            row.level * nm_per_level if braked and row.time_us >= braked.time_us else 0.0,
            (row.travel_um - first.travel_um) / 1000 * design.geometry.yarn_per_surface,
        )
        for row in rows
    ]
    return Stop(
        label=label,
        speed_mps=first.speed_um_s / 1e6,
        yarn_mm=curve[-1][3],
        budget_mm=design.geometry.budget_m * 1000 if has_budget else None,
        reaction_us=max(row.time_us for row in falls) - first.time_us if braked else None,
        armed_nm=levels[0] * nm_per_level if levels else 0,
        peak_nm=max(levels, default=0) * nm_per_level,
        lowered=any(
            top - level > SETPOINT_SLACK * FULL
            for top, level in zip(accumulate(settled, max), settled, strict=True)
        ),
        curve=curve,
    )


def broken_rules(trace: Trace) -> Iterator[str]:
    state: dict[str, int] = {}
    pressed_at = 0.0
    pressed = False  # since the motor last started
    for row, following in zip(trace.rows, [*trace.rows[1:], trace.rows[-1]], strict=True):
        when = f"at {row.time_us / 1000:.1f} ms"
        if state.get("start") and row.time_us - pressed_at >= _LEAST_PRESS_US:
            pressed, pressed_at = True, float("inf")
        state[row.signal] = row.value
        if row.signal == "start":
            pressed_at = row.time_us
        elif row.signal == "drive_enable" and row.value:
            if not pressed and not state.get("jog"):
                yield f"the motor started without a press {when}"
            if state.get("gc", 0) != 0:
                yield f"the motor started with the garbage collector on {when}"
            pressed = False
        elif row.speed_um_s and row.value and row.signal in ("flash", "gc"):
            yield f"{'flash was written' if row.signal == 'flash' else 'garbage collection'} in motion {when}"
        lasting = following.time_us - row.time_us > _SAME_MOMENT_US
        if lasting and state.get("drive_enable") and not state.get("brake_release"):
            yield f"the motor ran against the brake {when}"
    for _, text in trace.lines:
        if "Traceback" in text:
            yield f"the firmware died: {text}"
