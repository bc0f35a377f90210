"""The bench's scenarios. Each is named for the promise that it holds, and says it in its docstring."""

import fnmatch
from collections.abc import Sequence

from knitbrake.bench.scenarios import breaks, faults, operating, serial_port
from knitbrake.bench.script import Scenario
from knitbrake.errors import InputError

SCENARIOS: dict[str, Scenario] = {
    scenario.__name__: scenario
    for module in (breaks, faults, serial_port, operating)
    for scenario in module.SCENARIOS
}

# What a target runs by default if it is many times slower than real time.
SHORT_LIST = (
    "break_nominal_at_50pct",
    "break_nominal_at_working_speed",
    "break_worst_at_70pct",
    "break_worst_at_top_speed",
    "break_during_spin_up",
    "short_glitch_is_ignored",
    "restart_needs_a_fresh_press",
)


def select(patterns: Sequence[str]) -> list[str]:
    """The scenarios whose names contain one of these shell-style patterns."""
    for pattern in patterns:
        if not fnmatch.filter(SCENARIOS, f"*{pattern}*"):
            raise InputError(f"No scenario matches {pattern!r}. `knitbrake hil --list` names them all.")
    return [name for name in SCENARIOS if any(fnmatch.fnmatch(name, f"*{pattern}*") for pattern in patterns)]
