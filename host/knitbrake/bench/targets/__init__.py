"""Where scenarios run. A target plays a job and returns a trace; it judges nothing."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from knitbrake.bench.trace import Trace
from knitbrake.build import Files
from knitbrake.errors import BoardError

# What only some targets can do. Script.needs holds these words.
SIMULATED = frozenset(["extra pins", "files", "reset", "crash", "hang", "flood", "host", "wrap_in_us"])
SIMULATED_BOOT_MS = 200


@dataclass(frozen=True)
class Job:
    settings: dict[str, Any]
    data: Files  # the table and its companions, as the board is to find them
    model: dict[str, int]
    script: list[list[Any]]  # It begins with the controller up and at rest.

    def for_simulator(self) -> dict[str, Any]:
        wiring = {key: self.settings[key] for key in ("board", "family", "pins", "loops")}
        boot = ["wait", "", SIMULATED_BOOT_MS * 1000]
        return wiring | {"model": self.model, "script": [boot, *self.script]}


class Target(Protocol):
    name: str
    interpreter: str
    evidence: str  # what a result here stands on
    can: frozenset[str]
    boot_ms: int  # from a reset to a controller at rest
    slow: bool

    def play(self, job: Job) -> Trace:
        """Raises BoardError if the board is lost."""

    def close(self) -> None: ...


def read_trace(next_line: Callable[[], bytes], on_cue: Callable[[Any], None] = lambda cue: None) -> Trace:
    """Collect `@` lines of JSON up to `@null`. Anything else is kept only to explain an early end."""
    trace = Trace()
    noise = ""
    while True:
        try:
            line = next_line().decode(errors="replace").strip()
            if line == "@null":
                return trace
            if not line.startswith("@"):
                noise = line or noise
            elif isinstance(item := json.loads(line[1:]), list):
                trace.add(item)
            else:
                on_cue(item)
        except BoardError as error:
            raise BoardError(f"{error} Its last words: {noise}" if noise else str(error)) from None
        except ValueError:
            raise BoardError("The trace arrived damaged. Check the cable, and run again.") from None
