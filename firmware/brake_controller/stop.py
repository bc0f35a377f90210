"""One stop in progress: the distance it has used, its trace, and the torque it needs from here."""

from brake_controller import slots as s
from shared_calc import config
from shared_calc.viper import Integers, ptr32, viper

_FARTHEST_NM = 800_000_000

# A stop that is behind gets its shortfall this many times over: the brake that caused the shortfall
# also delivers the raise, just as weakly, and a delay later.
_RAISE_GAIN = 8


def begin(m: Integers, first_us: int, coasting: int) -> None:
    speed = m[s.STOP_SPEED] = m[s.SPEED]
    m[s.ARMED] = m[s.PEAK] = m[s.TRACE_LEVELS] = 0 if coasting else m[s.LEVEL]
    m[s.BLIND] = speed == 0
    m[s.COASTED] = coasting
    m[s.ELAPSED_MS] = m[s.STOP_PULSES] = 0
    m[s.TRAVEL_NM] = speed * (m[config.DEAD_US] + first_us)
    m[s.DOUBT_NM] = speed * 500 + m[config.PULSE_NM]  # half a tick and a pulse
    m[s.FIRST_US] = first_us
    m[s.STEP_MS] = m[config.COAST_STEP_MS] if coasting else m[config.STOP_STEP_MS]
    m[s.TRACED] = 1


@viper
def follow(m: ptr32) -> None:
    m[s.ELAPSED_MS] += 1
    m[s.STOP_PULSES] += m[s.PULSES]
    if m[s.TRAVEL_NM] < _FARTHEST_NM:
        m[s.TRAVEL_NM] += m[s.PULSES] * m[config.PULSE_NM]
    sample = m[s.TRACED]
    if m[s.ELAPSED_MS] == sample * m[s.STEP_MS] and sample < config.TRACE_SAMPLES:
        m[s.TRACE_PULSES + sample] = m[s.STOP_PULSES]
        m[s.TRACE_LEVELS + sample] = 0 if m[s.COASTED] else m[s.LEVEL]
        m[s.TRACED] = sample + 1


@viper
def wanted_level(m: ptr32, ceiling: int) -> int:
    """More than is armed, if the worst machine that the table allows for would now overrun with that."""
    speed = m[s.SPEED]
    # A mean speed belongs to its window's middle. Judge it only once the brake was fully on
    # by then, and only while there is a distance worth saving.
    biting_us = m[config.WORST + config.DELAY_US] + m[config.RISE_US]
    if m[s.ELAPSED_MS] * 1000 - (m[s.SPAN_US] >> 1) < biting_us or speed * 4 < m[s.STOP_SPEED]:
        return 0
    # A stop has the benefit of the doubt until it is raised, and none after.
    left = m[config.BUDGET_NM] - m[s.TRAVEL_NM] + (m[s.SPAN_NM] >> 1)
    left += m[s.DOUBT_NM] if m[s.LEVEL] == m[s.ARMED] else 0 - m[s.DOUBT_NM]
    left //= 100000  # 0.1 mm
    if left > 0:
        from_brake = 5 * speed * speed // left - m[config.WORST + config.DRAG_MM_S2]
        full = m[config.WORST + config.BRAKE_MM_S2]
        if from_brake < full:
            level = m[s.ARMED] + _RAISE_GAIN * (from_brake * 1000 // full * 10 - m[s.ARMED])
            if level < ceiling:
                return level
    return ceiling
