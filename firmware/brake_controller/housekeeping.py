"""The slow work, which may allocate, collect garbage and write flash. Runs only at rest."""

import gc

from brake_controller import drivers
from brake_controller.reporting import records
from shared_calc import codes, protocol

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from brake_controller.controller import Controller
    from brake_controller.reporting.console import Console
    from brake_controller.reporting.logbook import Logbook
    from brake_controller.reporting.records import Memory


class Housekeeping:
    def __init__(
        self, controller: "Controller", console: "Console", logbook: "Logbook", memory: "Memory"
    ) -> None:
        self.memory = memory
        self._controller = controller
        self._supervisor = controller.supervisor
        self._alarms = controller.alarms
        self._console = console
        self._logbook = logbook
        self._in_motion = False
        self._stops_entered = 0
        self._unsent: Iterator[bytes] | None = None

        self._cut_short = memory.running  # The last run ended in a stop that nothing could measure.
        self._alarms.ask_for_service(memory.service)
        self._alarms.fail(memory.fault)
        if memory.running:
            self._alarms.fail(codes.WATCHDOG if drivers.woke_by_watchdog() else codes.RESET)
        controller.braking.recall(self._alarms.fault if memory.running else logbook.latest.cause)

    def run(self) -> bool:
        """Returns False once maintenance mode is asked for."""
        request = self._console.request
        if self._in_motion:
            self._in_motion = False
            gc.enable()
            self._controller.board.set_watchdog(moving=False)

        if request == "ack":
            self._alarms.acknowledge()
        starting = self._supervisor.state == codes.STARTING
        try:
            self._store(starting and request != "maintenance")
        except OSError:
            self._alarms.fail(codes.STORAGE)

        if request == "maintenance":
            return False
        if not request:
            self._unsent = None
        elif self._console.idle():
            self._answer(request)
        if starting and not self._alarms.fault:
            self._prepare_for_motion()
        return True

    def _store(self, starting: bool) -> None:
        supervisor, alarms, braking = self._supervisor, self._alarms, self._controller.braking
        ended = self._cut_short or self._stops_entered != supervisor.stops_ended
        if ended:
            self._cut_short = False
            self._stops_entered = supervisor.stops_ended
            self._logbook.enter(braking, alarms)
        # A start is noted before the motor runs: a reset at speed leaves no chance to write anything.
        self.memory.keep(alarms.fault, alarms.service, starting)
        if ended:
            self._controller.board.feed_watchdog()
            self._logbook.save(braking.stop)

    def _answer(self, request: str) -> None:
        """The records go out a line per tick, and every request ends with `ok`."""
        line = b""
        if request != "ack":
            self._unsent = self._unsent or records.lines(request == "log")
            for line in self._unsent:  # noqa: B007 -- A board's `next` takes no default.
                break
        if line:
            self._console.say(line)
        else:
            self._unsent = None
            self._console.finish(protocol.encode("ok", (("request", request),)))

    def _prepare_for_motion(self) -> None:
        self._unsent = None
        self._controller.braking.forecast.trust_brake(self._logbook.trend.trust(self._alarms.service))
        gc.collect()
        self._controller.board.set_watchdog(moving=True)
        gc.disable()
        self._in_motion = True
        self._supervisor.allow_start()
