"""The control tick on the emulated Pico: its length and lateness, the heap, and the time to be armed."""

from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from pathlib import Path

from knitbrake import design_table, load_machine
from knitbrake.bench import Bench, Script
from knitbrake.bench.emulated_pico import EmulatedPico
from knitbrake.bench.targets import Job
from knitbrake.bench.targets.emulator import EmulatorTarget

LOADS = ("idle", "serial flood", "Modbus polling")
_PROBE_PIN = 5
_MODBUS = {"address": 1, "tx": 12, "rx": 13, "de": 14, "baud": 115200}
_READ_ALL = bytes.fromhex("01 03 0000 0012 C5C7")
_BYTE_NS = 11e9 / 115200
_POLL_NS = 6e6


@dataclass
class TickFigures:
    failures: list[str] = field(default_factory=list)
    lengths_us: list[float] = field(default_factory=list)  # of every tick with the machine in motion
    longest_gap_us: float = 0  # from one tick's start to the next
    heap_bytes: int = 0
    armed_ms: float = 0
    modbus_replies: bytes = b""


class ProbedTarget(EmulatorTarget):
    polled = False

    def power_up(self, job: Job) -> EmulatedPico:
        main = (Path(__file__).parent / "on_pico" / "probed_main.py").read_bytes()
        self.pico = pico = EmulatedPico(self._firmware | job.data | {"main.py": main})
        self.probe_ns: list[float] = []
        pico.mcu.gpio[_PROBE_PIN].add_listener(self._on_probe)
        self.replies = bytearray()
        pico.mcu.uart[0].on_byte = self.replies.append
        if self.polled:
            self._poll()
        return pico

    def _poll(self) -> None:
        """Ask for every register, again and again."""
        mcu = self.pico.mcu
        for index, byte in enumerate(_READ_ALL if self.probe_ns else b""):
            mcu.clock.create_alarm(partial(mcu.uart[0].feed_byte, byte)).schedule(index * _BYTE_NS)
        mcu.clock.create_alarm(self._poll).schedule(_POLL_NS)

    def _on_probe(self, new: int, old: int) -> None:
        if new + old == 1:  # from low to high, or back
            self.probe_ns.append(self.pico.now_ns)


def measure(load: str) -> TickFigures:
    """A start, a run and a raised stop, with every optional pin and Modbus fitted."""

    def scenario(s: Script) -> None:
        s.fit("stop", "jog", "lamp")
        names = s.fit_stop_inputs("broken_needle", "sinker", "take_down")
        s.brake_strength(0.6)
        s.start_towards(0.9)
        if load == "serial flood":
            s.act("flood", list(b"status\r\x03hello\r\xff\xfe noise\rKB1 status *0000\rack\r"))
        s.reach(0.9)
        s.wait(30)
        s.break_thread(names[-1])
        s.wait(80)

    design = design_table(load_machine("ko2").with_values("modbus", **_MODBUS))
    target = ProbedTarget(design.wiring.board)
    target.polled = load == "Modbus polling"
    figures = TickFigures(Bench(target, design).run(scenario).failures)
    if figures.failures:
        figures.failures.append(target.pico.received[-600:].decode(errors="replace"))
        return figures

    ticks = list(zip(target.probe_ns[::2], target.probe_ns[1::2], strict=False))
    # The last long gap is the housekeeping before the start; the scenario ends before the next one.
    first = max(i for i in range(1, len(ticks) - 300) if ticks[i][0] - ticks[i - 1][0] > 10e6)
    moving = ticks[first:]
    figures.lengths_us = [(end - start) / 1000 for start, end in moving]
    figures.longest_gap_us = max(b[0] - a[0] for a, b in pairwise(moving[1:])) / 1000
    figures.modbus_replies = bytes(target.replies)
    figures.heap_bytes = int(target.pico.received.split(b"heap ")[1].split()[0])
    figures.armed_ms = ticks[100][1] / 1e6  # The hundredth tick finds the machine at rest.
    return figures
