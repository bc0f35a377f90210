"""Designs the torque table: the least torque that holds the yarn budget in the worst tolerance corner."""

import math
from array import array
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import Any

from knitbrake.design.sensor import Sensor
from knitbrake.machine_file import MachineFile
from knitbrake.machine_file.machine import Machine, read_machine
from shared_calc.stop_model import Drive
from shared_calc.table import FULL, lookup

FASTEST_MPS = 8.0  # beyond it the firmware's integers would overflow
_ROWS = 80
_ROUNDING_MPS = 0.001
_HIGHEST_ROW = 65535
_BEYOND_ANY_BRAKE = 100  # times the rating
# For flaws a row may pass the need by this much: 5 % + 2 N m, less what lies between rows.
_SPARE_SHARE, _SPARE_NM = 0.045, 1.7
_SPARE_DRAG_SHARE = 0.08  # A light machine takes this in place of those newton metres.


@dataclass(frozen=True)
class Design(Machine):
    file: MachineFile  # for messages, and to make a changed design from; no value is read from it
    ceiling_nm: float  # the most that a stop may command
    fastest_mps: float = FASTEST_MPS  # The table need not go further.

    @cached_property
    def worst(self) -> Drive:
        """More inertia, less drag, a weaker brake and a longer delay, all together."""
        return self.corner(1)

    def corner(self, side: int) -> Drive:
        """The machine that stops worst (+1) or best (-1) within the tolerances."""
        return self.within_tolerances(side, -side, -side, side)

    def within_tolerances(self, inertia: Any, drag: Any, brake: Any, delay: Any) -> Drive:
        """Each from -1 to +1 of its tolerance, or an array of such."""
        tolerance = self.tolerance
        return self.brake.varied(
            self.nominal,
            inertia=1 + inertia * tolerance.inertia_pct / 100,
            drag=1 + drag * tolerance.drag_pct / 100,
            gain=1 + brake * tolerance.brake_torque_pct / 100,
            later_s=delay * tolerance.brake_delay_ms / 1000,
        )

    def capped(self, allowed_nm: float) -> "Design":
        """This design on a drivetrain that bears a brake of `allowed_nm`."""
        ceiling_nm = self.brake.ceiling_nm(self.nominal, self.tolerance, self.max_torque_nm, allowed_nm)
        return replace(self, ceiling_nm=ceiling_nm)

    def for_input(self, name: str) -> "Design":
        """As if this were the only stop input. It keeps the table's speeds and the ramps."""
        return self if list(self.stop_motions) == [name] else self._by_input[name]

    @cached_property
    def _by_input(self) -> dict[str, "Design"]:
        return {name: replace(one, fastest_mps=self.brake_limit_mps) for name, one in self._alone.items()}

    @cached_property
    def _alone(self) -> dict[str, "Design"]:
        return {
            name: replace(
                self,
                stop_motions={name: motion},
                geometry=replace(self.geometry, budget_m=motion.budget_m),
                nominal=Drive(**vars(self.nominal) | {"dead_s": motion.lag_s + self.trip_s}),
            )
            for name, motion in self.stop_motions.items()
        }

    @cached_property
    def _demanding(self) -> list["Design"]:
        """The inputs that may need the most torque at some speed: no other is both slower and shorter."""
        found: list[Design] = []
        for one in sorted(self._alone.values(), key=lambda it: (it.geometry.budget_m, -it.nominal.dead_s)):
            if not found or one.nominal.dead_s > found[-1].nominal.dead_s:
                found.append(one)
        return found

    @property
    def tightest_input(self) -> str:
        """The stop input that limits the speed."""
        return min(self._alone, key=lambda name: self._alone[name].brake_limit_mps)

    # Decelerations of the cylinder's surface

    def mps2_per_nm(self, drive: Drive) -> float:
        return float(1 / (drive.inertia * self.geometry.rad_per_m))

    def slowing_mps2(self, drive: Drive, torque_nm: float, speed_mps: float) -> float:
        """By a brake that is asked for this torque, and by the drag at this speed."""
        drag_nm = drive.drag + drive.viscous * speed_mps * self.geometry.rad_per_m
        return float((drive.brake_gain * torque_nm + drag_nm) * self.mps2_per_nm(drive))

    @property
    def slowest_coast_mps2(self) -> float:
        return self.slowing_mps2(self.worst, 0, 0)

    # The sensor

    @cached_property
    def sensor(self) -> Sensor:
        return Sensor(self, self.slowest_coast_mps2)

    @property
    def window(self) -> int:
        return self.sensor.window

    @property
    def rest_ms(self) -> int:
        return self.sensor.rest_ms

    @property
    def start_timeout_ms(self) -> int:
        return self.given_start_timeout_ms or self.sensor.start_timeout_ms

    def speed_error_mps(self, speed_mps: float) -> float:
        """How far the board's reading may be below the speed that it should arm for."""
        return self.sensor.resolution_mps(speed_mps) + self.sensor.creep_mps(speed_mps)

    def flaw_error_mps(self, speed_mps: float) -> float:
        """What a sensor's ordinary flaws add to that."""
        return self.sensor.flaw_error_mps(speed_mps)

    # Speeds

    def _surely_below(self, speed_mps: float) -> float:
        """Less the reading's error, in whole mm/s."""
        return max(0, math.floor(1000 * (speed_mps - self.speed_error_mps(speed_mps)))) / 1000

    @cached_property
    def brake_limit_mps(self) -> float:
        """The highest true speed from which the ceiling holds every budget."""
        if not self.ceiling_nm:
            return 0
        rad_per_m = self.geometry.rad_per_m
        omega = min(
            one.worst.top_omega(self.ceiling_nm, one.geometry.budget_rad, FASTEST_MPS * rad_per_m)
            for one in self._demanding
        )
        return min(omega / rad_per_m, self.fastest_mps)

    @cached_property
    def max_speed_mps(self) -> float:
        """Where the table ends: the highest reading that is sure to be within the brake's limit."""
        return self._surely_below(self.brake_limit_mps)

    @property
    def top_working_speed_mps(self) -> float:
        """The fastest steady speed that cannot read as an overspeed."""
        return self._surely_below(self.max_speed_mps)

    # Torques

    def least_torque_nm(self, drive: Drive, speed_mps: float) -> float:
        """The least torque that stops `drive` within the budget, whatever the brake has; else infinity."""
        omega = speed_mps * self.geometry.rad_per_m
        torque = drive.least_torque(omega, self.geometry.budget_rad, _BEYOND_ANY_BRAKE * self.max_torque_nm)
        return math.inf if torque is None else torque

    def needed_nm(self, speed_mps: float) -> float:
        """The least torque that holds every input's budget from this true speed, in the worst corner."""
        return max(one.least_torque_nm(one.worst, speed_mps) for one in self._demanding)

    def _row_nm(self, read_mps: float) -> float:
        """The torque for a reading: what a sound sensor needs, and what can be spared for flaws."""
        sound_nm = self.needed_nm(read_mps + self.speed_error_mps(read_mps))
        steady_mps = read_mps + self.sensor.resolution_mps(read_mps) + self.flaw_error_mps(read_mps)
        starting_mps = min(steady_mps + self.sensor.creep_mps(read_mps), self.working_speed_mps)
        flawed_nm = self.needed_nm(max(steady_mps, starting_mps))
        if not flawed_nm:
            return sound_nm
        least_nm = (1 + _SPARE_SHARE) * self.needed_nm(read_mps)
        if not self.brake.exact:  # Its curve, its drag and its wear show only once a stop is well under way.
            flawed_nm = max(flawed_nm, least_nm + _SPARE_DRAG_SHARE * self.stated_drag_nm)
        return max(sound_nm, min(flawed_nm, least_nm + _SPARE_NM))

    @cached_property
    def table(self) -> "array[int]":
        return self.tabulate(self._row_nm)

    def tabulate(self, torque_nm: Callable[[float], float]) -> "array[int]":
        """A table as shared_calc.table lays it out."""
        top = round(self.max_speed_mps * 1000)
        step = top // _ROWS + 1
        speeds = [mm_s / 1000 for mm_s in range(0, top + step + 1, step)]
        shares = (torque_nm(speed) / self.max_torque_nm if self.brake.adjustable else 1 for speed in speeds)
        levels = [math.ceil(min(max(share, 0) * FULL, _HIGHEST_ROW)) for share in accumulate(shares, max)]
        return array("i", [step, len(levels) - 1, self.level_within(self.ceiling_nm), *levels])

    def level_within(self, torque_nm: float) -> int:
        return math.floor(torque_nm / self.max_torque_nm * FULL)

    def level(self, speed_mps: float) -> int:
        """What the table asks for at this reading."""
        return lookup(self.table, math.ceil(speed_mps * 1000 - 1e-6))

    def torque_nm(self, speed_mps: float) -> float:
        """What the board arms at this speed."""
        return self.brake.level_given(self.level(speed_mps)) * self.max_torque_nm / FULL

    def yarn_mm(self, drive: Drive, speed_mps: float, torque_nm: float) -> float:
        angle = drive.stop(speed_mps * self.geometry.rad_per_m, torque_nm)[0]
        return float(1000 * self.geometry.budget_m * angle / self.geometry.budget_rad)

    def torque_to_serve_nm(self, speed_mps: float) -> float:
        """The ceiling that a working speed needs: it may read high, and a row allows for a low reading."""
        reading_mps = speed_mps + self.speed_error_mps(speed_mps) + _ROUNDING_MPS
        return self.needed_nm(reading_mps + self.speed_error_mps(reading_mps) + 2 * _ROUNDING_MPS)


def bare_design(file: MachineFile) -> Design:
    """Enough to know its speeds: unchecked, without ramps, and with a drivetrain that bears anything."""
    return Design(**vars(read_machine(file)), file=file, ceiling_nm=0).capped(math.inf)
