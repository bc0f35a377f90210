"""The host's side: whatever arrives on the serial port, or fails to, the machine is not affected."""

import random

from knitbrake.bench.script import Script, Skip
from shared_calc import protocol


def _break_as_usual(s: Script) -> None:
    s.expect_running()
    s.break_thread("thread_break", s.is_no_harder_than_needed)
    s.settle()
    s.expect_held()


def serial_cannot_start_it(s: Script) -> None:
    """No line starts the machine, and the port still answers after noise, half lines and overlong lines."""
    noise = bytes(byte for byte in random.Random(1).randbytes(60) if byte != 3)
    for line in (b"start\r", protocol.encode("run"), noise + b"\n", b"KB1 stat\r", b"status" * 20 + b"\n"):
        s.send(line)
        s.wait(80)
    s.expect_reply(b"KB1 status *0000\r", "error", reason="bad_request")
    s.expect_reply(protocol.encode("hello"), "hello", name=s.design.file.name)
    s.expect_held()
    s.expect_reply(protocol.encode("status"), "status", state="held")


def status_is_served_at_speed(s: Script) -> None:
    """A running controller reports its state, and refuses maintenance mode."""
    if not s.design.wiring.board.talks_while_moving:
        raise Skip("this board is silent while the machine moves")
    s.run_at(s.working_speed_mps)
    s.expect_status(state="running", moving=1)
    s.expect_reply(b"maintenance\r", "error", reason="moving")
    _break_as_usual(s)
    s.wait(50)
    s.expect(
        lambda trace: (
            [event["state"] for event in trace.messages("event")][-3:] == ["running", "stopping", "held"]
        ),
        "the events did not tell of the run, the stop and the hold",
    )


def flood_changes_nothing(s: Script) -> None:
    """A host that floods the port, Ctrl-C included, changes nothing while the machine moves."""
    flood = list(b"\x03\x03status\r\x04\x01\xff maintenance\rack\r\x03")
    s.run_at(s.top_speed_mps)
    s.act("flood", flood)
    s.wait(150)
    s.act("flood", flood)
    s.wait(1.5)
    _break_as_usual(s)


def host_that_does_not_read_changes_nothing(s: Script) -> None:
    """A host that asks and never reads cannot block the loop."""
    s.start_towards(s.working_speed_mps)
    s.act("host", "stalled")
    s.send(b"status\r" * 8)
    s.reach(s.working_speed_mps)
    s.wait(300)
    _break_as_usual(s)


def unplugged_host_changes_nothing(s: Script) -> None:
    """The cable is pulled with the port open, its buffer full and a reply under way."""
    s.start_towards(s.working_speed_mps)
    s.act("host", "stalled")
    s.send(b"status\r" * 8)
    s.wait(250)
    s.act("host", "unplugged")
    s.reach(s.working_speed_mps)
    s.wait(100)
    _break_as_usual(s)


def ctrl_c_at_rest_leaves_outputs_low(s: Script) -> None:
    """At rest Ctrl-C gives the REPL, with the outputs low and no watchdog reset."""
    s.needs.add("files")  # It leaves a board at its REPL.
    s.expect_reply(b"\x03", "ok", request="maintenance")
    s.wait(2200)
    s.press()
    s.expect_held()
    s.expect(lambda trace: not trace.messages("event", trace.rows[-1].time_us - 2.2e6), "the board restarted")


SCENARIOS = (
    serial_cannot_start_it,
    status_is_served_at_speed,
    flood_changes_nothing,
    host_that_does_not_read_changes_nothing,
    unplugged_host_changes_nothing,
    ctrl_c_at_rest_leaves_outputs_low,
)
