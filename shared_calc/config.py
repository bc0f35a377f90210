"""Where each of the controller's settings stands in the table file's `config`. Only append.

Lengths and speeds are cylinder surface, and a torque is the deceleration that it causes.
"""

# Measuring speed
PULSE_NM = 0
PULSES_PER_REV = 1
WINDOW = 2  # ticks with pulses that one speed is measured over; a power of two, 32 at most
MOST_PULSES = 3  # in a millisecond
JITTER_MM_S = 4  # between two readings of a steady speed
LEAD_US = 5  # how far ahead a rising speed is armed for
MOST_GAIN_M_S2 = 6
MOST_LOSS_M_S2 = 7

# Running
WORKING_MM_S = 8
TOP_MM_S = 9
JOG_MM_S = 10
START_TIMEOUT_MS = 11
CREEP_PULSES = 12
MAX_TORQUE_DNM = 13  # tenths of a newton metre

# Stopping
RAISES = 14
BUDGET_NM = 15
YARN_PER_M_MM = 16
DEAD_US = 17
CUTOFF_US = 18
RISE_US = 19
SETTLE_MS = 20  # outlasts any run-down
STOP_STEP_MS = 21  # between a trace's samples
COAST_STEP_MS = 22
NOMINAL = 23  # a corner: its three values follow in the order below
WORST = 26
REST_MS = 29  # this long without a pulse is standstill
COUNT = 30

DRAG_MM_S2 = 0
BRAKE_MM_S2 = 1  # at level FULL
DELAY_US = 2

TRACE_SAMPLES = 160  # of one stop
