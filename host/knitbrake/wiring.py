"""Checks a machine file's pins against its board, and gives each its polarity."""

import re
from dataclasses import dataclass
from itertools import groupby

from knitbrake.boards import BOARDS, Board
from knitbrake.errors import InputError
from knitbrake.machine_file import MachineFile
from knitbrake.sections import ControllerSection, Pins
from shared_calc.codes import CAUSES

_ACTIVE_HIGH = ("thread_break", "stop")  # closed loops to ground; buttons are pressed to ground


@dataclass(frozen=True)
class Wiring:
    """A pin is (number, level): an input's level when it is active, an output's when it is safe."""

    board: Board
    loops: dict[str, tuple[int, int]]  # thread_break first
    pins: dict[str, tuple[int, int]]  # every other signal

    def spare_pins(self) -> list[int]:
        taken = {number for number, _ in [*self.loops.values(), *self.pins.values()]}
        return sorted(self.board.inputs & self.board.outputs - taken, reverse=True)


def read_wiring(file: MachineFile) -> Wiring:
    board = BOARDS[file.section(ControllerSection).board]
    pins = file.section(Pins) if file.has("pins") else Pins.model_validate(board.default_pins)
    numbers = pins.model_dump(exclude={"stop_inputs", "inverted"}, exclude_none=True)

    for name in pins.stop_inputs:
        if not re.fullmatch(r"[a-z][a-z0-9_]{0,19}", name) or name in CAUSES or name in Pins.model_fields:
            complaint = f"cannot use the name {name!r}. Use up to 20 of a-z, 0-9 and _, and no name in use."
            raise InputError(file.problem("pins", "stop_inputs", complaint))
    numbers |= pins.stop_inputs

    users: dict[int, str] = {}
    for name, number in numbers.items():
        key, subject = (
            ("stop_inputs", f"has {name} on a pin that ") if name in pins.stop_inputs else (name, "")
        )
        free = _ranges(board.pins_for(name) - set(numbers.values()))
        if number not in board.pins_for(name):
            complaint = f"{subject}cannot serve for this on a {board.name}. Choose from {free}."
            raise InputError(file.problem("pins", key, complaint))
        if number in users:
            complaint = f"{subject}is already used by {users[number]}. Choose from {free}."
            raise InputError(file.problem("pins", key, complaint))
        users[number] = name

    for name in pins.inverted:
        if name not in numbers:
            complaint = f"names {name!r}, which has no pin. Choose from {', '.join(numbers)}."
            raise InputError(file.problem("pins", "inverted", complaint))

    wired = {
        name: (number, int((name in _ACTIVE_HIGH or name in pins.stop_inputs) != (name in pins.inverted)))
        for name, number in numbers.items()
    }
    loops = {name: wired.pop(name) for name in ("thread_break", *pins.stop_inputs)}
    return Wiring(board, loops, wired)


def _ranges(numbers: frozenset[int]) -> str:
    runs = [[n for _, n in run] for _, run in groupby(enumerate(sorted(numbers)), lambda p: p[1] - p[0])]
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
