"""Speed from encoder pulses, over a sliding window of the last ticks that had any."""

from brake_controller import slots as s
from shared_calc import config
from shared_calc.viper import ptr32, viper

_LEAST_INTERVALS = 4
_WRAP = 0xFFFFFFF
_FASTEST_MM_S = 14000  # keeps 5 v^2 a small integer


@viper
def measure(m: ptr32) -> None:
    pulses = m[s.PULSES]
    if not pulses:
        if m[s.SILENT_MS] < 60000:
            m[s.SILENT_MS] += 1
        if m[s.SILENT_MS] == m[config.REST_MS]:
            m[s.SPEED] = m[s.AHEAD] = m[s.IMPOSSIBLE] = m[s.SAMPLES] = 0
        return
    m[s.SILENT_MS] = m[s.IMPOSSIBLE] = 0
    if pulses > m[config.MOST_PULSES] * ((m[s.PULSE_SPAN_US] >> 10) + 1):  # A late tick brings more.
        pulses = m[s.PULSES] = m[config.MOST_PULSES]
        m[s.IMPOSSIBLE] = 1

    old = m[s.NEWEST]
    new = m[s.NEWEST] = (old + 1) & (s.RING - 1)
    m[s.COUNTS + new] = (m[s.COUNTS + old] + pulses) & _WRAP
    m[s.TIMES + new] = (m[s.TIMES + old] + m[s.PULSE_SPAN_US]) & _WRAP
    m[s.SPEEDS + new] = m[s.SPANS + new] = 0
    intervals = m[s.SAMPLES]
    if intervals < s.RING:
        m[s.SAMPLES] = intervals + 1
    if intervals < _LEAST_INTERVALS:
        return

    if intervals > m[s.WINDOW]:
        intervals = m[s.WINDOW]
    old = (new - intervals) & (s.RING - 1)
    span_us = m[s.SPAN_US] = m[s.SPANS + new] = ((m[s.TIMES + new] - m[s.TIMES + old]) & _WRAP) | 1
    m[s.SPAN_NM] = ((m[s.COUNTS + new] - m[s.COUNTS + old]) & _WRAP) * m[config.PULSE_NM]
    speed = m[s.SPAN_NM] // span_us
    if speed > _FASTEST_MM_S:
        speed = _FASTEST_MM_S
    m[s.SPEED] = m[s.SPEEDS + new] = speed

    # Set this window beside the one before. A machine that gains speed is armed for the speed that it
    # will have at the cut-off. Any other is armed for the higher of the two, in case a pulse was missed.
    earlier = m[s.SPEEDS + old]
    apart = ((span_us + m[s.SPANS + old]) >> 8) + 1  # between their middles, in 128 us
    gain = speed - earlier
    jitter = m[config.JITTER_MM_S]
    if gain > jitter:
        m[s.AHEAD] = speed + gain * ((span_us + 2 * m[config.LEAD_US]) >> 8) // apart
        if earlier and (gain - jitter) * 8 > m[config.MOST_GAIN_M_S2] * apart:
            m[s.IMPOSSIBLE] = 1
    else:
        m[s.AHEAD] = speed if gain > 0 else earlier
        if (earlier - speed - jitter) * 8 > m[config.MOST_LOSS_M_S2] * apart:
            m[s.IMPOSSIBLE] = 1
