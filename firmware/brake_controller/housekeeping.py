"""The slow work, which may allocate, collect garbage and write flash. Runs only at rest."""

import gc

from brake_controller import slots as s
from brake_controller.controller import acknowledge, fail
from brake_controller.review import review
from shared_calc import codes, protocol
from shared_calc.viper import ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from brake_controller.console import Console
    from brake_controller.drivers.board import Board
    from brake_controller.memory import Memory


class Housekeeping:
    def __init__(self, m: "ptr32", board: "Board", console: "Console", memory: "Memory") -> None:
        self._m = m
        self._board = board
        self._console = console
        self._memory = memory
        self._in_motion = False

    def run(self) -> bool:
        """Returns False once maintenance mode is asked for."""
        m = self._m
        request = self._console.request
        starting = m[s.STATE] == codes.STARTING
        if self._in_motion:
            self._in_motion = False
            gc.enable()
            self._board.set_watchdog(moving=False)

        if request == "ack":
            acknowledge(m)
        try:
            if m[s.STOP_ENDED]:
                m[s.STOP_ENDED] = 0
                review(m)
            # Noted before the motor starts: a reset at speed leaves no chance to write anything.
            self._memory.keep(m[s.FAULT], m[s.SERVICE], int(starting and request != "maintenance"))
        except OSError:
            fail(m, codes.STORAGE)

        if request == "maintenance":
            return False
        if request:
            self._console.request = ""
            self._console.say(protocol.encode("ok", (("request", request),)))
        if m[s.STATE] == codes.STARTING:
            gc.collect()
            self._board.set_watchdog(moving=True)
            gc.disable()
            self._in_motion = True
            m[s.MAY_START] = 1
        return True
