"""The stop of a machine with a real brake, in closed form.

`Drive.stop` has no branch that depends on a value, so any field or argument may be a NumPy array.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, TypeAlias

    Number: TypeAlias = Any  # a float, or an array of them

_TINY = 1e-12


def _lesser(a: "Number", b: "Number") -> "Number":
    return a * (a <= b) + b * (a > b)


def _greater(a: "Number", b: "Number") -> "Number":
    return a * (a >= b) + b * (a < b)


class Drive:
    """A machine as seen from its motor shaft, in SI units.

    `brake_gain` is true over commanded torque. `dead_s` runs from the input's edge to the outputs'
    fall; `cutoff_s` (motor off) and `delay_s` (brake begins to bite) run from that fall.
    """

    def __init__(
        self,
        inertia: "Number",
        drag: "Number",
        brake_gain: "Number",
        dead_s: "Number",
        cutoff_s: "Number",
        delay_s: "Number",
        rise_s: "Number",
    ) -> None:
        self.inertia = inertia
        self.drag = drag
        self.brake_gain = brake_gain
        self.dead_s = dead_s
        self.cutoff_s = cutoff_s
        self.delay_s = delay_s
        self.rise_s = rise_s

    def varied(
        self, inertia: "Number" = 1, drag: "Number" = 1, brake: "Number" = 1, later_s: "Number" = 0
    ) -> "Drive":
        """This machine with its inertia, drag and brake scaled, and its brake `later_s` later."""
        return Drive(
            self.inertia * inertia,
            self.drag * drag,
            self.brake_gain * brake,
            self.dead_s,
            self.cutoff_s,
            _greater(self.delay_s + later_s, 0.0),
            self.rise_s,
        )

    def stop(self, omega: "Number", torque: "Number") -> "tuple[Number, Number]":
        """Shaft angle and time from the input's edge to rest, under a constant commanded torque."""
        cut, bite, full = self.cutoff_s, self.delay_s, self.delay_s + self.rise_s
        by_drag = self.drag / self.inertia
        by_brake = torque * self.brake_gain / self.inertia
        ramp = by_brake / (self.rise_s + _TINY)

        # Between these moments the deceleration is linear in time. Nothing slows the shaft before the first.
        start = _lesser(cut, bite)
        ends = (bite, _lesser(_greater(cut, bite), full), full, _greater(cut, full), None)
        time = self.dead_s + start
        angle = omega * time
        for end in ends:
            jerk = ramp * (start >= bite) * (start < full)
            slowing = by_drag * (start >= cut) + by_brake * (start >= full) + jerk * (start - bite)
            span = 2 * omega / (slowing + (slowing * slowing + 2 * jerk * omega) ** 0.5 + _TINY)
            if end is not None:
                span = _lesser(span, end - start)
                start = end
            angle = angle + span * (omega - span * (slowing / 2 + span * jerk / 6))
            time = time + span
            omega = omega - span * (slowing + span * jerk / 2)
            omega = omega * (omega > 0)
        return angle, time

    def least_torque(self, omega: float, budget_rad: float, highest: float) -> "float | None":
        """The least commanded torque that stops within the budget, or None if `highest` does not."""
        if self.stop(omega, 0.0)[0] <= budget_rad:
            return 0.0
        if self.stop(omega, highest)[0] > budget_rad:
            return None
        return boundary(lambda torque: self.stop(omega, torque)[0] <= budget_rad, highest, 0.0)

    def top_omega(self, torque: float, budget_rad: float, highest: float) -> float:
        """The fastest shaft speed, up to `highest`, that this torque stops within the budget."""
        return boundary(lambda omega: self.stop(omega, torque)[0] <= budget_rad, 0.0, highest)


def boundary(holds: "Any", good: float, bad: float) -> float:
    """Bisect for the value nearest to `bad` at which `holds(value)` is still true."""
    for _ in range(32):
        middle = (good + bad) / 2
        if holds(middle):
            good = middle
        else:
            bad = middle
    return good
