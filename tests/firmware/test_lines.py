from hypothesis import given
from hypothesis import strategies as st

from brake_controller import controller, lines
from brake_controller import slots as s
from shared_calc import codes, protocol

LONGEST_NAMES = ["none", *["x" * 20] * (len(codes.CAUSES) - 1)]


@given(
    st.integers(0, 14000), st.integers(0, 65000), st.integers(0, 10**8), st.integers(0, 6), st.integers(0, 20)
)
def test_a_status_line_is_what_the_protocol_would_encode(speed, torque, stops, state, cause):
    m = controller.power_up([])
    m[s.SPEED], m[s.TORQUE_DNM], m[s.STOPS], m[s.STATE] = speed, torque, stops, state
    m[s.CAUSE] = m[s.FAULT] = m[s.OPEN_LOOP] = cause
    line, words = bytearray(lines.LONGEST), lines.vocabulary(codes.STATES, LONGEST_NAMES)
    length = lines.seal(line, lines.fill(line, lines.STATUS, words, m))
    name = LONGEST_NAMES[cause]
    fields = {"state": codes.STATES[state], "moving": 1, "speed_mps": f"{speed / 1000:.3f}"}
    fields |= {"torque_nm": f"{torque / 10:.1f}", "cause": name, "fault": name, "open": name}
    assert line[:length] == protocol.encode("status", (fields | {"service": 0, "stops": stops}).items())
