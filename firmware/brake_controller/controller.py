"""The state machine: when the motor may run, what torque is armed, and what counts as a fault.

`tick` runs once a millisecond, reads and writes only `m`, and never allocates. Time is counted in
ticks, so no clock can wrap here. Only what runs on every tick in motion is viper, which takes five
times the heap of bytecode.
"""

from array import array

from brake_controller import panel
from brake_controller import slots as s
from brake_controller.panel import watch
from brake_controller.stop import begin, follow, wanted_level
from brake_controller.tachometer import measure
from shared_calc import codes, config
from shared_calc.table import CEILING, FULL, lookup
from shared_calc.viper import Integers, pointer, ptr32, viper

_HALF_TICK_US = 500  # A trip is seen at the next tick: on average this much after the outputs fell.
_OVERSPEED_MS = 2  # long enough for a burst of noise to show as what it is
_LONGEST_COAST_MS = 5000
_CREEP_FORGOTTEN_MS = 2000


def power_up(settings: "list[int]") -> Integers:
    m = array("i", settings + [0] * (s.COUNT - len(settings)))
    m[s.STATE] = codes.STOPPING  # A board may wake beside a machine that still turns.
    m[s.MOVING] = 1
    m[s.LEVEL] = FULL
    m[s.WINDOW] = m[config.WINDOW]
    m[s.TRACED] = config.TRACE_SAMPLES
    return m


def acknowledge(m: Integers) -> None:
    m[s.FAULT] = m[s.SERVICE] = 0
    if m[s.STATE] == codes.FAULT:
        m[s.STATE] = codes.HELD


def fail(m: Integers, fault: int) -> None:
    """Stop, and stay stopped until acknowledged. The first fault is the one that is kept."""
    if m[s.STATE] < codes.RUNNING:
        m[s.STATE] = codes.FAULT
    elif m[s.STATE] < codes.STOPPING:
        _brake(m, fault, 0)
    if not m[s.FAULT]:
        m[s.FAULT] = fault
        m[s.FAULTS] += 1


@viper
def tick(slots: Integers, table: Integers) -> None:
    m = pointer(slots)
    m[s.COMMAND] = 0
    measure(m)
    watch(m)
    state = m[s.STATE]
    if state == codes.STOPPING:
        _stopping(slots, table)
    elif state < codes.RUNNING or state == codes.FAULT:
        _standing(slots, table)
    else:
        _released(slots, table)
    if m[s.START + s.DOWN_MS] >= panel.START_STUCK_MS or m[s.JOG + s.DOWN_MS] >= panel.JOG_STUCK_MS:
        fail(slots, codes.BUTTON_STUCK)

    state = m[s.STATE]
    m[s.MOVING] = 1
    if m[s.SILENT_MS] >= m[config.REST_MS] and (state < codes.RUNNING or state == codes.FAULT):
        m[s.MOVING] = 0
    m[s.TORQUE_DNM] = (m[s.LEVEL] * m[config.MAX_TORQUE_DNM] + FULL // 2) // FULL


def _standing(m: Integers, table: Integers) -> None:
    m[s.CREEP] += m[s.PULSES]
    if m[s.CREEP] > m[config.CREEP_PULSES]:
        m[s.CREEP] = 0
        fail(m, codes.MOVED_WHILE_HELD)
    elif m[s.SILENT_MS] == _CREEP_FORGOTTEN_MS:
        m[s.CREEP] = 0

    state = m[s.STATE]
    start_ms = m[s.START + s.FRESH_MS]
    if m[s.CLEAR_MS] < panel.PRESS_MS or m[s.SILENT_MS] < m[config.REST_MS]:
        if state == codes.STARTING:
            m[s.STATE] = codes.HELD
    elif state == codes.STARTING:
        if m[s.JOG_ASKED] and not m[s.JOG + s.DOWN_MS]:
            m[s.STATE] = codes.HELD
        elif m[s.MAY_START]:
            _release(m, table)
    elif start_ms == panel.ACKNOWLEDGE_MS:
        acknowledge(m)
    elif state == codes.HELD and (start_ms == panel.PRESS_MS or m[s.JOG + s.FRESH_MS] == panel.PRESS_MS):
        m[s.JOG_ASKED] = m[s.JOG + s.DOWN_MS]
        m[s.MAY_START] = 0
        m[s.STATE] = codes.STARTING


def _release(m: Integers, table: Integers) -> None:
    m[s.LEVEL] = lookup(table, m[config.WORKING_MM_S])
    m[s.UNKNOWN_MS] = m[s.TOO_FAST_MS] = m[s.SILENT_MS] = 0
    m[s.STATE] = codes.JOGGING if m[s.JOG_ASKED] else codes.RUNNING
    m[s.DRIVEN] = 1
    m[s.COMMAND] = s.RUN


@viper
def _arm(m: ptr32, table: ptr32) -> int:
    """Keep the setpoint at the table's value, unless the encoder is at fault. Returns that fault."""
    speed = m[s.SPEED]
    if m[s.IMPOSSIBLE]:
        return codes.ENCODER_NOISE
    if not speed:
        if m[s.DRIVEN]:  # Until the encoder has spoken, the machine may be at any speed.
            m[s.LEVEL] = int(lookup(table, m[config.WORKING_MM_S]))
            m[s.UNKNOWN_MS] += 1
            if m[s.UNKNOWN_MS] > m[config.START_TIMEOUT_MS]:
                return codes.ENCODER_SILENT
        return codes.NONE
    level = int(lookup(table, m[s.AHEAD]))
    if (m[s.SILENT_MS] - 3) * speed * 250 > m[config.PULSE_NM]:
        # Four pulses are overdue. They may end by themselves at a crawl, or in a coast that needs no brake.
        if m[s.DRIVEN] and speed * 8 > m[config.WORKING_MM_S]:
            return codes.ENCODER_LOST
        if int(lookup(table, speed)):
            return codes.ENCODER_LOST
    if level > m[s.LEVEL] or not m[s.TRIPPED]:
        m[s.LEVEL] = level
    return codes.NONE


@viper
def _released(slots: Integers, table: Integers) -> None:
    """A tick with the brake lifted: look for a reason to stop."""
    m = pointer(slots)
    fault = int(_arm(m, table))
    m[s.TOO_FAST_MS] = m[s.TOO_FAST_MS] + 1 if m[s.SPEED] > m[config.TOP_MM_S] else 0
    if m[s.TRIPPED]:
        _brake(slots, m[s.TRIPPED], _HALF_TICK_US)
    state = m[s.STATE]
    if fault:
        fail(slots, fault)
        m[s.BLIND] = 1
    elif m[s.TOO_FAST_MS] > _OVERSPEED_MS:
        fail(slots, codes.OVERSPEED)
    elif m[s.GLITCHES] >= panel.CHATTER:
        fail(slots, codes.CHATTER)
    elif state == codes.RUNNING:
        if m[s.STOP_MS] == panel.STOP_MS:
            m[s.DRIVEN] = 0
            m[s.COMMAND] = s.COAST
            m[s.STATE] = codes.COASTING
            m[s.CAUSE] = codes.STOP_BUTTON
            begin(slots, 0, 1)
    elif state == codes.COASTING:
        follow(m)
        if m[s.ELAPSED_MS] > _LONGEST_COAST_MS:
            _brake(slots, codes.STOP_BUTTON, 0)
        else:
            _hold_if_settled(slots)
    elif state == codes.JOGGING:
        # Drive up to the cap, coast to rest, and again. The outputs rise only at rest, so no trip is undone.
        if m[s.STOP_MS] or not m[s.JOG + s.DOWN_MS]:
            _brake(slots, codes.JOG, 0)
        elif not m[s.DRIVEN]:
            if m[s.SILENT_MS] >= m[config.REST_MS]:
                _release(slots, table)
        elif m[s.AHEAD] >= m[config.JOG_MM_S]:
            m[s.DRIVEN] = 0
            m[s.COMMAND] = s.COAST


def _brake(m: Integers, cause: int, first_us: int) -> None:
    m[s.COMMAND] = s.BRAKE
    m[s.STATE] = codes.STOPPING
    m[s.CAUSE] = cause
    m[s.WINDOW] = m[config.WINDOW] >> 1  # In a stop, lag costs more than noise.
    begin(m, first_us, 0)


@viper
def _stopping(slots: Integers, table: Integers) -> None:
    m = pointer(slots)
    ceiling = pointer(table)[CEILING]
    follow(m)
    if not m[s.PULSES]:
        _hold_if_settled(slots)
    elif m[s.AWAKE]:
        level = 0
        failed = m[s.ELAPSED_MS] > 2 * m[config.SETTLE_MS]
        if not m[s.BLIND]:
            budget = m[config.BUDGET_NM]
            if m[s.TRAVEL_NM] - budget > budget >> 1 and m[s.SPEED] * 2 > m[s.STOP_SPEED]:
                failed = True
            elif m[config.RAISES]:
                level = int(wanted_level(m, ceiling))
        if failed:
            level = ceiling
            fail(slots, codes.BRAKE_FAILED)
        if level > m[s.LEVEL]:
            m[s.LEVEL] = m[s.PEAK] = level


def _hold_if_settled(m: Integers) -> None:
    if m[s.SILENT_MS] == m[config.REST_MS] - 1 and m[s.AWAKE] and not m[s.BLIND]:
        # Could any brake have stopped it from its last speed within that window and one more pulse?
        distance_um = (m[s.SPAN_NM] + 2 * m[config.PULSE_NM]) // 1000
        if m[s.SPEED] * m[s.SPEED] // distance_um > m[config.MOST_GAIN_M_S2]:
            fail(m, codes.ENCODER_LOST)
            m[s.BLIND] = 1
    if m[s.SILENT_MS] < m[config.REST_MS] or (m[s.BLIND] and m[s.ELAPSED_MS] <= m[config.SETTLE_MS]):
        return
    m[s.COMMAND] = s.BRAKE
    m[s.LEVEL] = FULL
    m[s.WINDOW] = m[config.WINDOW]
    m[s.CREEP] = 0
    m[s.STATE] = codes.FAULT if m[s.FAULT] else codes.HELD
    if m[s.AWAKE]:
        m[s.STOP_ENDED] = m[s.CAUSE] != codes.JOG
    elif m[s.OPEN_LOOP]:
        fail(m, codes.OPEN_AT_POWER_UP)
    m[s.AWAKE] = 1
