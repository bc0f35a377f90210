"""The slow work, which may allocate, collect garbage and write flash. Runs only at rest."""

import gc
import sys

from brake_controller import slots as s
from brake_controller.controller import acknowledge, fail
from brake_controller.lines import cause_name
from shared_calc import codes, protocol
from shared_calc.viper import Integers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from brake_controller.console import Console
    from brake_controller.drivers.board import Board
    from brake_controller.memory import Memory

# Unloaded before each start, which frees 6 kB. So they are imported where they are used.
_ONLY_AT_REST = (
    ("brake_controller", "assembly"),
    ("brake_controller", "records"),
    ("brake_controller", "review"),
    ("brake_controller.drivers", "pio"),
    ("shared_calc", "codes"),  # A build has inlined its numbers.
    ("shared_calc", "table_file"),
)


class Housekeeping:
    def __init__(
        self,
        m: Integers,
        board: "Board",
        console: "Console",
        memory: "Memory",
        table: str,
    ) -> None:
        self.memory = memory
        self._m = m
        self._board = board
        self._console = console
        self._table = table
        self._in_motion = False
        self._unsent: Iterator[bytes] | None = None

    def run(self) -> bool:
        """Returns False once maintenance mode is asked for."""
        m = self._m
        request = self._console.request
        if self._in_motion:
            self._in_motion = False
            gc.enable()
            self._board.set_watchdog(moving=False)

        if request == "ack":
            acknowledge(m)
        try:
            self._store(m[s.STATE] == codes.STARTING and request != "maintenance")
        except OSError:
            fail(m, codes.STORAGE)

        if request == "maintenance":
            return False
        if not request:
            self._unsent = None
        elif self._console.idle():
            self._answer(request)
        if m[s.STATE] == codes.STARTING:
            self._prepare_for_motion()
        return True

    def _store(self, starting: bool) -> None:
        m = self._m
        ended = m[s.STOP_ENDED]
        if ended:
            from brake_controller.review import review

            m[s.STOP_ENDED] = 0
            review(m)
        # A start is noted before the motor runs: a reset at speed leaves no chance to write anything.
        self.memory.keep(m[s.FAULT], m[s.SERVICE], int(starting))
        if ended:
            from brake_controller.records import save

            self._board.feed_watchdog()
            save(m, cause_name(self._console.words, m[s.CAUSE]), self._table)

    def _answer(self, request: str) -> None:
        """The records go out a line per tick, and every request ends with `ok`."""
        line = b""
        if request != "ack":
            from brake_controller.records import lines

            self._unsent = self._unsent or lines(request == "log")
            for line in self._unsent:  # noqa: B007 -- A board's `next` takes no default.
                break
        if not line:
            self._unsent = None
            self._console.request = ""
        self._console.say(line or protocol.encode("ok", (("request", request),)))

    def _prepare_for_motion(self) -> None:
        self._unsent = None
        for package, module in _ONLY_AT_REST:
            if sys.modules.pop(package + "." + module, None):
                delattr(sys.modules[package], module)
        sys.modules.pop("rp2", None)  # the PIO assembler
        gc.collect()
        self._board.set_watchdog(moving=True)
        gc.disable()
        self._in_motion = True
        self._m[s.MAY_START] = 1
