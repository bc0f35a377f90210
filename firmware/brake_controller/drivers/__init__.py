"""Everything that touches hardware. One module per board family, and here what belongs to the chip."""

import binascii
import sys

import machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from brake_controller.drivers.board import Board


def open_board(settings: "dict[str, Any]") -> "Board":
    """The driver that the table names. A build holds only that one."""
    name = "brake_controller.drivers." + settings["family"]
    board: Board = __import__(name, None, None, ["Driver"]).Driver(settings)
    return board


def serial_number() -> str:
    return binascii.hexlify(machine.unique_id()).decode()


def woke_by_watchdog() -> bool:
    return bool(machine.reset_cause() == machine.WDT_RESET)


def reset() -> None:
    machine.reset()


def stop_watchdog() -> None:
    """`machine.WDT` has no way to stop, and would reset the board in the middle of a copy."""
    if sys.platform == "rp2":
        # Clear CTRL.ENABLE through the register's atomic-clear alias, as the Pico SDK does.
        base = 0x400D8000 if "RP2350" in sys.implementation._machine else 0x40058000
        machine.mem32[base + 0x3000] = 1 << 30
    else:
        machine.WDT(timeout=7 * 24 * 3600 * 1000)
