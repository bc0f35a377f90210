"""The controller's whole state is one array of integers, `m`. This is its map, as a C header would be.

An attribute costs a Pico 3 us and a slot a few cycles, which is what lets a tick fit its 500 us.
Slots below 30 are the settings, which shared_calc.config names.
"""

from shared_calc.config import TRACE_SAMPLES

# From the driver, each tick
PULSES = 30
PULSE_SPAN_US = 31  # from the last pulse before these to the last of them
TRIPPED = 32  # the cause code of a loop that stayed open through the filter
GLITCHED = 33  # a loop opened for less than the filter
BUTTONS = 34
START_BIT = 1
STOP_BIT = 2
JOG_BIT = 4

# To the driver
LEVEL = 35
COMMAND = 36  # 0, or a change of the outputs:
RUN = 1
COAST = 2
BRAKE = 3

# Controller
STATE = 37
CAUSE = 38  # of the latest stop
FAULT = 39
FAULTS = 40  # since power-up
SERVICE = 41
MOVING = 42  # 0 once the machine stands with its brake on, and slow work does no harm
TORQUE_DNM = 43
MAY_START = 44  # set by the housekeeping, once everything slow is done
STOP_ENDED = 45  # the stop's slots hold a finished stop; the housekeeping clears this
JOG_ASKED = 46
DRIVEN = 47
AWAKE = 48  # the machine has been seen at rest since power-up
UNKNOWN_MS = 49  # driven without a known speed
TOO_FAST_MS = 50
CREEP = 51  # pulses while held

# Tachometer
SPEED = 52  # mm/s, the window's mean; 0 until it is known
AHEAD = 53  # the speed to arm for
SPAN_US = 54  # the window's length
SPAN_NM = 55
SILENT_MS = 56
IMPOSSIBLE = 57
WINDOW = 58
SAMPLES = 59  # ticks with pulses since standstill, counted up to a limit
NEWEST = 60

# Panel
OPEN_LOOP = 61
CLEAR_MS = 62  # since a loop was open or the stop button down, counted up to a press's length
STOP_MS = 63
GLITCHES = 64
START = 65  # a button: its three values follow in the order below
JOG = 68
DOWN_MS = 0
FRESH_MS = 1  # as DOWN_MS, but 0 for a button that was found pressed
UP_MS = 2

# The stop in progress
STOP_SPEED = 71
ARMED = 72
BLIND = 73  # the encoder cannot be trusted
COASTED = 74
ELAPSED_MS = 75
TRAVEL_NM = 76  # since the input's edge
DOUBT_NM = 77  # how far that may be off
FIRST_US = 78  # from the outputs' fall to the trace's first sample
STEP_MS = 79
TRACED = 80
STOP_PULSES = 81
PEAK = 82

# The last stop that was recorded
STOPS = 83
LAST_CAUSE = 84
LAST_SPEED = 85
LAST_TORQUE_DNM = 86
LAST_YARN_MM = 87
LAST_VERDICT = 88
LAST_STRENGTH_PCT = 89

# The tachometer's rings
RING = 64
COUNTS = 90
TIMES = COUNTS + RING
SPEEDS = TIMES + RING
SPANS = SPEEDS + RING

# The stop's trace
TRACE_PULSES = SPANS + RING  # since the first sample
TRACE_LEVELS = TRACE_PULSES + TRACE_SAMPLES
COUNT = TRACE_LEVELS + TRACE_SAMPLES
