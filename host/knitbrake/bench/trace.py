"""What a target saw of one scenario: the pins, the machine model, and the controller's serial lines."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from shared_calc import protocol
from shared_calc.player import SIGNALS


class Row(NamedTuple):
    time_us: float
    signal: str
    value: int
    speed_um_s: int
    travel_um: int  # of the cylinder's surface
    level: int  # the setpoint on the PWM pin


@dataclass
class Trace:
    rows: list[Row] = field(default_factory=list)
    lines: list[tuple[float, str]] = field(default_factory=list)

    def add(self, item: list[Any]) -> None:
        """Take `[time, text]` or a row as shared_calc.player gives it."""
        if len(item) == 2:
            self.lines.append((item[0], item[1].rstrip()))
        else:
            self.rows.append(Row(item[0], SIGNALS[item[1]], *item[2:]))

    def index_of(self, mark: int) -> int:
        return next(i for i, row in enumerate(self.rows) if row.signal == "mark" and row.value == mark)

    def at(self, mark: int) -> Row:
        return self.rows[self.index_of(mark)]

    def between(self, first_mark: int, last_mark: int) -> list[Row]:
        return self.rows[self.index_of(first_mark) : self.index_of(last_mark) + 1]

    def value(self, signal: str, mark: int) -> int:
        earlier = reversed(self.rows[: self.index_of(mark)])
        return next((row.value for row in earlier if row.signal == signal), 0)

    def messages(self, kind: str, after_us: float = 0) -> list[dict[str, str]]:
        decoded = (protocol.decode(text.encode()) for time, text in self.lines if time >= after_us)
        return [message[1] for message in decoded if message and message[0] == kind]
