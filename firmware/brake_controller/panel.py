"""The operator's buttons and the stop loops, debounced by counting ticks."""

from brake_controller import slots as s
from shared_calc.viper import ptr32, viper

PRESS_MS = 50
STOP_MS = 10
ACKNOWLEDGE_MS = 1000
START_STUCK_MS = 5000
JOG_STUCK_MS = 30000
_GAP_MS = 20  # a button must have been up for this long before a press counts as fresh

# Ticks with an opening shorter than the filter fill a bucket that loses one of them in 20 ms.
_GLITCH = 20
CHATTER = 16 * _GLITCH


@viper
def _debounce(m: ptr32, button: int, down: int) -> None:
    if not down:
        if m[button + s.FRESH_MS] >= PRESS_MS:
            m[button + s.UP_MS] = 0
        m[button + s.DOWN_MS] = m[button + s.FRESH_MS] = 0
        if m[button + s.UP_MS] < _GAP_MS:
            m[button + s.UP_MS] += 1
    elif m[button + s.DOWN_MS] < JOG_STUCK_MS:
        m[button + s.DOWN_MS] += 1
        if m[button + s.UP_MS] == _GAP_MS:
            m[button + s.FRESH_MS] = m[button + s.DOWN_MS]


@viper
def watch(m: ptr32) -> None:
    buttons = m[s.BUTTONS]
    _debounce(m, s.START, buttons & s.START_BIT)
    _debounce(m, s.JOG, buttons & s.JOG_BIT)
    if not buttons & s.STOP_BIT:
        m[s.STOP_MS] = 0
    elif m[s.STOP_MS] < STOP_MS:
        m[s.STOP_MS] += 1

    if m[s.TRIPPED] or m[s.STOP_MS]:
        m[s.OPEN_LOOP] = m[s.TRIPPED]
        m[s.CLEAR_MS] = 0
    elif m[s.CLEAR_MS] < PRESS_MS:
        m[s.CLEAR_MS] += 1
    else:
        m[s.OPEN_LOOP] = 0

    if not m[s.GLITCHED]:
        if m[s.GLITCHES]:
            m[s.GLITCHES] -= 1
    elif m[s.GLITCHES] < CHATTER:
        m[s.GLITCHES] += _GLITCH
