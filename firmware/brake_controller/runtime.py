"""The 1 kHz loop: the control tick first, then whatever fits into the rest of the millisecond."""

from time import sleep_us, ticks_add, ticks_diff, ticks_us

from brake_controller import controller, lamp
from brake_controller import slots as s
from shared_calc import codes
from shared_calc.viper import Integers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from brake_controller.console import Console
    from brake_controller.drivers.board import Board
    from brake_controller.housekeeping import Housekeeping
    from brake_controller.modbus import Server

_TICK_US = 1000
_SERVICE_US = 300  # the time to leave for one piece of serial work
_MOST_PIECES = 8  # An ESP32's UART sends 11 bytes a tick, and a write to its full FIFO waits 10 ms.


def tick(m: Integers, table: Integers, board: "Board") -> None:
    board.sample(m)
    controller.tick(m, table)
    board.apply(m)


class Runtime:
    def __init__(
        self,
        m: Integers,
        table: Integers,
        board: "Board",
        console: "Console",
        housekeeping: "Housekeeping",
        modbus: "Server | None",
    ) -> None:
        self.m = m
        self.table = table
        self.board = board
        self.console = console
        self.housekeeping = housekeeping
        self.modbus = modbus

    def loop(self) -> None:
        """Returns when maintenance mode is asked for."""
        m, table, board, modbus, serve = self.m, self.table, self.board, self.modbus, self.console.serve
        due = ticks_us()
        ticks = 0
        while True:
            began = ticks_us()
            tick(m, table, board)
            # A stop's clock starts with the tick that saw it, even if that was late.
            due = ticks_add(began if m[s.COMMAND] else due, _TICK_US)
            ticks = (ticks + 1) & 0xFFFF
            if not ticks & (lamp.STEP_MS - 1):
                board.set_lamp(lamp.lit(m, ticks // lamp.STEP_MS))
            if modbus and ticks_diff(due, ticks_us()) > _SERVICE_US:
                modbus.serve(m)
            # At rest, flash and a stalled host may block. During a Modbus reply that would hold up the bus.
            if m[s.MOVING] or not (modbus and modbus.line.sending):
                if not m[s.MOVING] and not self.housekeeping.run():
                    return
                busy = m[s.MOVING] or m[s.STATE] == codes.STARTING
                if not busy:
                    serve(0)  # However long the housekeeping took, the host gets a turn.
                for _ in range(_MOST_PIECES):
                    if ticks_diff(due, ticks_us()) <= _SERVICE_US or not serve(busy):
                        break

            spare = ticks_diff(due, ticks_us())
            if spare > 0:
                sleep_us(spare)
            elif not m[s.MOVING]:  # In motion late ticks are made up for, since ticks are the only clock.
                due = ticks_us()
