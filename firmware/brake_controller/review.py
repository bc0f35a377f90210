"""What a finished stop says about the yarn and the brake. Runs at rest, so it may use floats."""

from brake_controller import slots as s
from shared_calc import codes, config
from shared_calc.table import FULL
from shared_calc.viper import Integers

_LEAST_BRAKE_SHARE = 0.4  # Where the drag does most of the work, a stop says little about the brake.
_SERVICE_BELOW = 0.95  # of the brake in the worst corner, with that corner's inertia, drag and delay
_SERVICE_RAISE = 1.1  # A machine within its tolerances is raised by less.


def review(m: Integers) -> None:
    """Fill in the last stop's slots, and ask for service while stops are worse than the tolerances allow."""
    m[s.STOPS] += 1
    m[s.LAST_CAUSE] = m[s.CAUSE]
    m[s.LAST_SPEED] = m[s.STOP_SPEED]
    m[s.LAST_TORQUE_DNM] = round(m[s.ARMED] / FULL * m[config.MAX_TORQUE_DNM])
    m[s.LAST_YARN_MM] = m[s.LAST_STRENGTH_PCT] = 0
    m[s.LAST_VERDICT] = codes.UNJUDGED
    if m[s.BLIND] or not m[s.STOP_SPEED]:
        return
    travel_mm = m[s.STOP_PULSES] * (m[config.PULSE_NM] / 1e6)
    travel_mm += m[s.STOP_SPEED] * (m[config.DEAD_US] + m[s.FIRST_US]) / 1e6
    m[s.LAST_YARN_MM] = round(travel_mm * m[config.YARN_PER_M_MM] / 1000)
    if m[s.COASTED]:
        return

    over_nm = m[s.TRAVEL_NM] - m[config.BUDGET_NM]
    m[s.LAST_VERDICT] = codes.OVER if over_nm > 0 else codes.WITHIN
    nominal, worst = _strength(m, config.NOMINAL, 0), _strength(m, config.WORST, m[config.JITTER_MM_S])
    if nominal is not None:
        m[s.LAST_STRENGTH_PCT] = max(1, round(100 * nominal))
    raised = m[s.PEAK] > _SERVICE_RAISE * m[s.ARMED] + FULL // 100
    if raised or over_nm > m[s.DOUBT_NM] or (worst is not None and worst < _SERVICE_BELOW):
        m[s.SERVICE] = 1
    elif over_nm <= 0 and worst is not None and worst >= 1:
        m[s.SERVICE] = 0


def _strength(m: Integers, corner: int, misread_mm_s: int) -> "float | None":
    """The work that the brake did, over the work that this corner's brake would have done."""
    step_us = m[s.STEP_MS] * 1000
    expected = 0.0
    for sample in range(1, m[s.TRACED]):
        pulses = m[s.TRACE_PULSES + sample] - m[s.TRACE_PULSES + sample - 1]
        commanded_us = sample * step_us - step_us // 2 - m[corner + config.DELAY_US]
        bitten_us = commanded_us + m[s.FIRST_US]
        if pulses and bitten_us > 0:
            level = m[s.TRACE_LEVELS + max(0, commanded_us // step_us)]
            expected += pulses * level * min(1, bitten_us / (m[config.RISE_US] + 1))
    expected *= m[config.PULSE_NM] / 1e6 * m[corner + config.BRAKE_MM_S2] / FULL
    speed = m[s.STOP_SPEED] + misread_mm_s
    energy = speed * speed / 2
    if expected < _LEAST_BRAKE_SHARE * energy:
        return None
    dragged_mm = m[s.TRAVEL_NM] / 1e6 - speed / 1e6 * (m[config.DEAD_US] + m[config.CUTOFF_US])
    return (energy - m[corner + config.DRAG_MM_S2] * dragged_mm) / expected
