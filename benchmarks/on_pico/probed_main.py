"""The controller's main.py with probes: GPIO 5 is high during each tick, and in motion the heap is locked."""

import gc

import micropython
from machine import Pin

from brake_controller import housekeeping, runtime, startup

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class LockingCollector:
    """Where the firmware switches the collector off, this makes any allocation an error."""

    def collect(self) -> None:
        gc.collect()
        print("heap", gc.mem_alloc())

    def disable(self) -> None:
        micropython.heap_lock()

    def enable(self) -> None:
        micropython.heap_unlock()


PROBE = Pin(5, Pin.OUT)
TICK = runtime.tick


def probe(m: "Any", table: "Any", board: "Any") -> None:
    PROBE(1)
    TICK(m, table, board)
    PROBE(0)


setattr(housekeeping, "gc", LockingCollector())  # noqa: B010
setattr(runtime, "tick", probe)  # noqa: B010
startup.run()
