"""From power-up to the running loop, and the ways out of it."""

import gc
import sys
import time
from array import array

from brake_controller import controller, drivers, runtime
from brake_controller import slots as s
from brake_controller.console import Console
from brake_controller.drivers.port import Port
from brake_controller.housekeeping import Housekeeping
from brake_controller.memory import Memory
from shared_calc import VERSION, codes, config, protocol, table_file
from shared_calc.table import CEILING
from shared_calc.viper import ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from brake_controller.drivers.board import Board


def run() -> None:
    """Returns only for maintenance mode: outputs low, watchdog off, the REPL on the port."""
    port = Port()
    try:
        with open(table_file.NAME, "rb") as file:
            settings, checksum = table_file.unpack(file.read())
    except (OSError, ValueError):
        _stay_stopped(port)
    else:
        _control(port, settings, checksum)
    drivers.stop_watchdog()
    port.close(protocol.encode("ok", (("request", "maintenance"),)))


def _hello(name: str, board: str, checksum: str) -> bytes:
    python = ".".join(str(part) for part in sys.implementation.version[:3])
    return protocol.encode(
        "hello",
        (
            ("firmware", VERSION),
            ("name", name),
            ("board", board),
            ("id", drivers.serial_number()),
            ("table", checksum),
            ("interpreter", sys.implementation.name + "-" + python),
        ),
    )


def _stay_stopped(port: Port) -> None:
    """Without a table no pin is touched. The console only says why."""
    m = controller.power_up([])
    m[s.STATE], m[s.FAULT], m[s.MOVING] = codes.FAULT, codes.NO_TABLE, 0
    console = Console(m, port, _hello("", "unknown", "none"), list(codes.CAUSES))
    while console.request != "maintenance":
        if console.request:
            console.request = ""
            console.say(protocol.encode("error", (("reason", "no_table"),)))
        if not console.serve(0):
            time.sleep_ms(1)


def _control(port: Port, settings: "dict[str, Any]", checksum: str) -> None:
    m, table = controller.power_up(settings["config"]), array("i", settings["table"])
    memory = Memory()
    m[s.SERVICE] = memory.service
    if memory.fault:
        controller.fail(m, memory.fault)
    elif memory.running:
        controller.fail(m, codes.WATCHDOG if drivers.woke_by_watchdog() else codes.RESET)

    causes = list(codes.CAUSES)
    for index, loop in enumerate(settings["loops"]):
        causes[codes.THREAD_BREAK + index] = loop[0]
    port.talks_while_moving = settings["talks_while_moving"]
    console = Console(m, port, _hello(settings["name"], settings["board"], checksum), causes)
    board = drivers.open_board(settings)
    try:
        housekeeping = Housekeeping(m, board, console, memory)
        settings.clear()
        board.set_watchdog(moving=False)
        runtime.loop(m, table, board, console, housekeeping)
    except Exception as error:
        board.brake()
        board.set_level(max(m[s.LEVEL], table[CEILING]))
        _restart_after(error, m, board, memory)
    finally:
        board.shut_down()


def _restart_after(error: Exception, m: "ptr32", board: "Board", memory: Memory) -> None:
    """Wait out the longest run-down, since the encoder may be what failed. Then keep the fault and reset."""
    for _ in range(m[config.SETTLE_MS] // 10):
        board.feed_watchdog()
        time.sleep_ms(10)
    gc.enable()
    board.set_watchdog(moving=False)
    memory.keep(m[s.FAULT] or codes.EXCEPTION, m[s.SERVICE], memory.running)
    sys.print_exception(error)
    drivers.reset()
