"""Builds the controller's parts from the table file. It is unloaded before the machine starts."""

import sys
from array import array

from brake_controller import controller, drivers, records
from brake_controller import slots as s
from brake_controller.console import Console
from brake_controller.housekeeping import Housekeeping
from brake_controller.lines import vocabulary
from brake_controller.memory import Memory
from brake_controller.runtime import Runtime
from shared_calc import VERSION, codes, protocol, table_file
from shared_calc.viper import Integers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from brake_controller.drivers.port import Port
    from brake_controller.modbus import Server


def assemble(port: "Port") -> "Runtime | None":
    """None if the table is missing or damaged."""
    try:
        with open(table_file.NAME, "rb") as file:
            settings, checksum = table_file.unpack(file.read())
    except (OSError, ValueError):
        return None
    m = controller.power_up(settings["config"])
    records.restore(m)
    memory = Memory()
    _recall(m, memory)

    causes = list(codes.CAUSES)
    for index, loop in enumerate(settings["loops"]):
        causes[codes.THREAD_BREAK + index] = loop[0]
    words = vocabulary(codes.STATES, causes)
    port.talks_while_moving = settings["talks_while_moving"]
    console = Console(m, port, _hello(settings["name"], settings["board"], checksum), words)
    modbus = _modbus(settings["modbus"]) if settings["modbus"] else None
    board = drivers.open_board(settings)
    housekeeping = Housekeeping(m, board, console, memory, checksum)
    return Runtime(m, array("i", settings["table"]), board, console, housekeeping, modbus)


def console_without_table(port: "Port") -> Console:
    m = controller.power_up([])
    m[s.STATE], m[s.FAULT], m[s.MOVING] = codes.FAULT, codes.NO_TABLE, 0
    return Console(m, port, _hello("", "unknown", "none"), vocabulary(codes.STATES, list(codes.CAUSES)))


def _recall(m: Integers, memory: Memory) -> None:
    m[s.SERVICE] = memory.service
    fault = memory.fault
    if memory.running:  # That run ended in a stop that nothing could measure.
        fault = fault or (codes.WATCHDOG if drivers.woke_by_watchdog() else codes.RESET)
        m[s.CAUSE] = fault
        m[s.STOP_ENDED] = 1
    if fault:
        controller.fail(m, fault)


def _modbus(settings: "dict[str, Any]") -> "Server":
    from brake_controller.drivers.rs485 import Rs485
    from brake_controller.modbus import Server

    return Server(Rs485(settings), settings["address"], settings["baud"])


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
