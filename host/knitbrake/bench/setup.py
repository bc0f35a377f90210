"""From the options that `knitbrake hil` and `pytest hil_tests` share to a bench that is ready."""

from knitbrake.bench.runner import Bench
from knitbrake.bench.scenarios import SCENARIOS, SHORT_LIST
from knitbrake.bench.targets import Target
from knitbrake.bench.targets.emulator import EmulatorTarget
from knitbrake.bench.targets.virtual import VirtualTarget
from knitbrake.design import design_table, read_design
from knitbrake.machine_file import load_machine

TARGETS = ("virtual", "pico-emulator")


def open_bench(
    machine: str, target: str | None = None, actual: str | None = None, published: bool = False
) -> Bench:
    design = design_table(load_machine(machine))
    played = read_design(load_machine(actual)) if actual else None
    board = design.wiring.board
    opened: Target = EmulatorTarget(board) if target == "pico-emulator" else VirtualTarget(board)
    return Bench(opened, design, played, published)


def default_scenarios(target: Target) -> list[str]:
    return list(SHORT_LIST if target.slow else SCENARIOS)
