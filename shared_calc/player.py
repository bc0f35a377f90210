"""Plays a bench script against the machine model and reports what the pins did. Every target uses it.

A script is a list of `[operation, name, number]` steps:

    wait   ""         microseconds
    until  condition  milliseconds before giving up
    set    signal     1 for open or pressed, 0 for closed or released
    pulse  signal     microseconds
    model  attribute  its new value
    mark   ""         a number for the judge to find
    act    action     passed to the target, which alone knows how to reset a board or type to it

A trace row is (time in us, index into SIGNALS, value, speed in um/s, travel in um, commanded level).
"""

from shared_calc.machine_model import MachineModel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Protocol

    class Wires(Protocol):
        def set_input(self, signal: str, active: bool, for_us: int) -> None:
            """Drive a controller's input. `for_us`, unless 0, tells how soon it will be set back."""

        def act(self, action: str, argument: Any) -> None: ...

        def row(self, time_us: int, signal: int, value: int, speed: int, travel: int, level: int) -> None: ...


LOOPS = ("thread_break", "input_2", "input_3", "input_4")
CONDITIONS = ("driven", "cut", "speed", "rest")
INPUTS = LOOPS + ("start", "stop", "jog")
SIGNALS = ("sample", "mark", "gave_up", "drive_enable", "brake_release", "lamp", "flash", "gc") + INPUTS

_BUSY_SAMPLE_US = 2000  # while the machine runs down
_IDLE_SAMPLE_US = 20000


class Player:
    def __init__(self, parameters: "dict[str, int]", script: "list[list[Any]]", wires: "Wires") -> None:
        self.model = MachineModel(parameters)
        self.done = False
        self._script = script
        self._wires = wires
        self._next = 0
        self._resume_at = 0
        self._condition = ""
        self._pulsing = ""
        self._sampled_at = 0
        self._lamp = False

    def note(self, signal: str, value: int) -> None:
        model = self.model
        self._wires.row(
            model.now_us, SIGNALS.index(signal), value, model.speed_um_s, model.travel_um, model.level
        )

    def set_outputs(self, drive_enable: bool, brake_release: bool) -> None:
        model = self.model
        if drive_enable != model.driven:
            self.note("drive_enable", int(drive_enable))
        if brake_release != model.released:
            self.note("brake_release", int(brake_release))
        model.set_outputs(drive_enable, brake_release)

    def set_lamp(self, lit: bool) -> None:
        if lit != self._lamp:
            self._lamp = lit
            self.note("lamp", int(lit))

    def us_to_next_step(self) -> int:
        return max(1, min(self._resume_at - self.model.now_us, 1000))

    def play(self) -> None:
        """Sample the model and take every step that is due. Call it after each advance of the model."""
        model = self.model
        every = _BUSY_SAMPLE_US if model.speed_um_s and not model.driven else _IDLE_SAMPLE_US
        if model.now_us - self._sampled_at >= every:
            self._sampled_at = model.now_us
            self.note("sample", 0)
        while not self.done and self._wait_is_over():
            if self._pulsing:
                self._set(self._pulsing, False, 0)
                self._pulsing = ""
            if self._next == len(self._script):
                self.note("sample", 0)
                self.done = True
            else:
                operation, name, number = self._script[self._next]
                self._next += 1
                self._take(operation, name, number)

    def _wait_is_over(self) -> bool:
        model = self.model
        condition = self._condition
        if not condition:
            return model.now_us >= self._resume_at
        if condition == "rest":
            met = not model.speed_um_s and not model.driven
        elif condition == "speed":
            met = model.speed_um_s >= model.target_um_s
        else:
            met = model.driven == (condition == "driven")
        if not met:
            if model.now_us < self._resume_at:
                return False
            self.note("gave_up", CONDITIONS.index(condition))
            self._next = len(self._script)
        self._condition = ""
        self._resume_at = model.now_us
        return True

    def _take(self, operation: str, name: str, number: "Any") -> None:
        now = self.model.now_us
        if operation == "wait":
            self._resume_at = now + number
        elif operation == "until":
            self._condition = name
            self._resume_at = now + number * 1000
        elif operation == "set":
            self._set(name, bool(number), 0)
        elif operation == "pulse":
            self._set(name, True, number)
            self._pulsing = name
            self._resume_at = now + number
        elif operation == "model":
            setattr(self.model, name, number)
        elif operation == "mark":
            self.note("mark", number)
        else:
            self._wires.act(name, number)

    def _set(self, signal: str, active: bool, for_us: int) -> None:
        self._wires.set_input(signal, active, for_us)
        self.note(signal, int(active))
