"""From main.py to the running loop, and the ways out of it."""

import gc
import sys
import time

from brake_controller import drivers
from brake_controller import slots as s
from brake_controller.drivers.port import Port
from shared_calc import codes, config, protocol
from shared_calc.table import CEILING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from brake_controller.runtime import Runtime


def run() -> None:
    """Returns only for maintenance mode: outputs low, watchdog off, the REPL on the port."""
    port = Port()
    try:
        runtime = _assemble(port)
        if runtime:
            _control(runtime)
        else:
            _stay_stopped(port)
        drivers.stop_watchdog()
        port.say(protocol.encode("ok", (("request", "maintenance"),)))
    finally:
        port.close()


def _assemble(port: Port) -> "Runtime | None":
    from brake_controller.assembly import assemble

    return assemble(port)


def _stay_stopped(port: Port) -> None:
    """Without a table no pin is touched. The console only says why."""
    from brake_controller.assembly import console_without_table

    console = console_without_table(port)
    while console.request != "maintenance":
        if console.request:
            console.request = ""
            console.say(protocol.encode("error", (("reason", "no_table"),)))
        if not console.serve(0):
            time.sleep_ms(1)


def _control(runtime: "Runtime") -> None:
    m, board = runtime.m, runtime.board
    try:
        board.set_watchdog(moving=False)
        runtime.loop()
    except Exception as error:
        board.brake()
        board.set_level(max(m[s.LEVEL], runtime.table[CEILING]))
        # Wait out the longest run-down, since the encoder may be what failed.
        for _ in range(m[config.SETTLE_MS] // 10):
            board.feed_watchdog()
            time.sleep_ms(10)
        gc.enable()
        board.set_watchdog(moving=False)
        memory = runtime.housekeeping.memory
        memory.keep(m[s.FAULT] or codes.EXCEPTION, m[s.SERVICE], memory.running)
        sys.print_exception(error)
        drivers.reset()
    finally:
        board.shut_down()
        if runtime.modbus:
            runtime.modbus.line.release()
