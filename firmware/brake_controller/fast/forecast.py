"""Where a stop will end, and the torque that it needs from here. docs/methods/following.md explains it.

The machine's *lag* is how much further it has run than the worst corner would have. The lag's *gain* over
the last few steps shows a change at once, and its *bend* over the whole stop shows a lack of torque.
"""

from array import array

from brake_controller.fast.stop import travelled_um
from shared_calc.table import FULL
from shared_calc.table_file import TRACE_SAMPLES
from shared_calc.viper import const, ptr32, viper

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from brake_controller.fast.stop import Stop

NO_RAISE = const(-1)

_MILLI = const(1000)
# The parabola's slope is kept in such parts of a um a step, and its bend in parts of those.
_FINE = const(64)
_FARTHEST_UM = const(8_000_000)  # The worst corner is followed no further, so its figures stay small.
_DECIDING_MS = const(2)  # from a sample to the raise that it leads to
_LARGEST_SURPRISE_UM = const(4000)  # keeps the parabola's products within a machine word
_WILDEST_UM = const(50_000)  # the same for the gain's

# The gain is smoothed over some steps, and for longer the more a counted distance is in doubt.
_SMOOTHING_STEPS = const(2)
_SMOOTHING_US_PER_UM = const(12)
_LONGEST_SMOOTHING_US = const(12_000)  # that the doubt adds

# These distances are in parts of the budget.
_WAIT_PART = const(22)  # A stop is judged once it has run this since the brake bit,
_WAIT_DOUBTS = const(12)  # and so many times the doubt,
_LONGEST_WAIT_PART = const(6)  # but this at most.
_MARGIN_PART = const(12)  # A raised stop aims so far short of the budget.
_LAST_PART = const(64)  # No raise is made for the sake of a shorter distance.

# The lag that a sound machine may seem to head for, in thousandths of the budget
_SOUND_LAG = const(9)
_RIPPLE_LAG = const(30)  # more, if it is slowed by nothing but its drag, which ripples
_RINGING_LAG = const(21)  # more, times the trust, at the full torque, which sets the drive ringing
_SOUND_DOUBTS = const(3)  # and so many times the doubt


class WorstCorner:
    """The worst machine that the file allows, braked with the same torques as the real one.

    It is played one brake delay ahead of the real time. So it tells both where that machine would be now,
    and where it would be when a torque that is asked for now takes hold. What it has *lost* is counted
    against a machine that runs on unbraked.
    """

    def __init__(self, settings: "dict[str, Any]") -> None:
        worst = settings["worst"]
        self.drag_mm_s2 = worst["drag_mm_s2"]
        self.viscous_per_ks = worst["viscous_per_ks"]  # further drag in mm/s^2, for each m/s
        self.brake_mm_s2 = worst["brake_mm_s2"]  # at level FULL
        self.ahead_ms = settings["bite_ms"]
        self.rise_ms = settings["lag_us"] // _MILLI  # The brake is taken to follow in first order.
        self._follows_per_mille = _MILLI * _MILLI // (_MILLI + settings["lag_us"])  # in a tick
        self._drag_sets_in_ms = settings["cutoff_us"] // _MILLI - self.ahead_ms  # after the brake
        kept = 2
        while kept < self.ahead_ms + max(motion["step_ms"] for motion in settings["stop_motions"]) + 3:
            kept *= 2
        self._history_um = array("i", [0] * kept)  # a ring of `lost_um`, tick by tick
        self._last_place = kept - 1
        self.begin(0)

    def begin(self, speed_mm_s: int) -> None:
        drag_mm_s2 = self.drag_mm_s2 + speed_mm_s * self.viscous_per_ks // _MILLI
        dragged_ms = -self._drag_sets_in_ms if self._drag_sets_in_ms < 0 else 0
        self.grip_mm_s2 = self.slowing_mm_s2 = 0  # by the brake, and in all
        self.lost_um_s = drag_mm_s2 * dragged_ms
        self.lost_um = self._history_um[0] = self.lost_um_s // _MILLI * dragged_ms // 2
        self._speed_mm_s = speed_mm_s
        self._ms = 0

    @viper
    def advance(self, level: int, until_ms: int, ago_us: int) -> int:
        """Play on to this tick of the stop. Returns the distance that it had lost so long ago, in real time.

        That is 0 until the brake has bitten, and for a time before the last call.
        """
        lost_um, lost_um_s, ms = int(self.lost_um), int(self.lost_um_s), int(self._ms)
        longest_ago_us = (until_ms - ms + 1) * _MILLI
        grip, follows = int(self.grip_mm_s2), int(self._follows_per_mille)
        asked, dragged_from_ms = int(self.brake_mm_s2) * level // int(FULL), int(self._drag_sets_in_ms)
        drag, speed = int(self.drag_mm_s2), int(self._speed_mm_s) - lost_um_s // _MILLI
        if speed > 0:
            drag += speed * int(self.viscous_per_ks) // _MILLI
        history, last = ptr32(self._history_um), int(self._last_place)
        while ms < until_ms and lost_um < _FARTHEST_UM:
            ms += 1
            grip += ((asked - grip) * follows + _MILLI - 1) // _MILLI
            slowing = grip + drag if ms > dragged_from_ms else grip
            lost_um += (lost_um_s + slowing // 2 + _MILLI // 2) // _MILLI
            lost_um_s += slowing
            history[ms & last] = lost_um
        self.lost_um = lost_um
        self.lost_um_s = lost_um_s
        self.slowing_mm_s2 = grip + drag
        self.grip_mm_s2 = grip
        self._ms = ms

        whole_ms = ago_us // _MILLI if ago_us > 0 else 0
        ms, part_us = ms - int(self.ahead_ms) - whole_ms, ago_us - whole_ms * _MILLI
        if (
            ms < 1
            or lost_um >= _FARTHEST_UM
            or ago_us > longest_ago_us
            or whole_ms + int(self.ahead_ms) >= last
        ):
            return 0
        now_um = history[ms & last]
        return int(now_um - (now_um - history[(ms - 1) & last]) * part_us // _MILLI)


class Forecast:
    """From `play_worst` on, its methods are called in their order, once in each step of a stop."""

    def __init__(self, settings: "dict[str, Any]", stop: "Stop") -> None:
        self.worst = WorstCorner(settings)
        self.trace_worst_um = array("i", [0] * TRACE_SAMPLES)  # what that had lost, beside the stop's trace
        self._stop = stop
        self.doubt_um = settings["doubt_um"]
        self._smoothing_us = min(_SMOOTHING_US_PER_UM * self.doubt_um, _LONGEST_SMOOTHING_US)
        self._takes_margin = not settings["ramp_levels"]  # A ramp is exact, and the next is far steeper.
        self._trust = 1
        self.begin(0)

    def trust_brake(self, trust: int) -> None:
        """Within one stop, a weak brake looks much like a sound one whose backlash closes. The earlier stops
        tip the scale: 0 if they found the brake weak, 2 if sound, and otherwise 1."""
        self._trust = trust

    def begin(self, cutoff_mm_s: int) -> None:
        self.worst.begin(cutoff_mm_s)
        self.cutoff_mm_s = cutoff_mm_s
        self._worst_um = self._seen_lag_um = self._seen_us = 0  # as of the latest pulse
        self._lag_um = self._gain_mm_s = self._lacking_mm_s2 = 0  # as of the latest step
        self._points = self._height_um = self._slope = self._bend = 0  # the parabola

    def play_worst(self, elapsed_ms: int, level: int) -> None:
        """After the stop has taken its sample."""
        stop = self._stop
        worst_um = self.worst.advance(level, elapsed_ms, elapsed_ms * _MILLI - stop.pulse_us)
        self._worst_um = self.trace_worst_um[stop.samples - 1] = worst_um

    def measure_lag(self, elapsed_ms: int) -> None:
        """Take in the sample of that tick. Between pulses the lag is taken to go on as it did."""
        stop, worst_um, points = self._stop, self._worst_um, self._points
        if points == TRACE_SAMPLES or not (points or worst_um):
            return
        lag_um, gain_mm_s, pulse_us = self._seen_lag_um, self._gain_mm_s, stop.pulse_us
        if worst_um:
            span_us = pulse_us - self._seen_us if points else stop.step_ms * _MILLI
            expected_um = lag_um + travelled_um(gain_mm_s, span_us)
            lag_um = stop.travel_um + worst_um - travelled_um(self.cutoff_mm_s, pulse_us + stop.age_us)
            span_us += _SMOOTHING_STEPS * _MILLI * stop.step_ms + self._smoothing_us
            surprise_um = lag_um - expected_um
            if not -_WILDEST_UM < surprise_um < _WILDEST_UM:
                surprise_um = _WILDEST_UM if surprise_um > 0 else -_WILDEST_UM
            gain_mm_s += (surprise_um * _MILLI + span_us // 2) // span_us
            self._seen_lag_um, self._gain_mm_s, self._seen_us = lag_um, gain_mm_s, pulse_us
        self._lag_um = lag_um + gain_mm_s * ((elapsed_ms * _MILLI - pulse_us) // _MILLI)
        self._fit_parabola(points + 1)

    @viper
    def _fit_parabola(self, point: int) -> None:
        """Least squares in recursive form, by Morrison's expanding-memory filter. Over (n+1)(n+2)(n+3), its
        weights are 9n(n+1) + 6, 18(2n+1) and 60. Here n is half a point on, which calms the first."""
        slope, bend = int(self._slope), int(self._bend)
        height_um = int(self._height_um) + (slope + bend // (2 * _FINE)) // _FINE
        surprise_um = int(self._lag_um) - height_um
        if surprise_um > _LARGEST_SURPRISE_UM:
            surprise_um = _LARGEST_SURPRISE_UM
        elif surprise_um < -_LARGEST_SURPRISE_UM:
            surprise_um = -_LARGEST_SURPRISE_UM
        self._points = point
        cube = (2 * point + 3) * (2 * point + 5) * (2 * point + 7) // 8
        self._height_um = height_um + surprise_um * (9 * point * (point + 2) + 13) // cube
        self._slope = slope + bend // _FINE + surprise_um * _FINE * 36 * (point + 1) // cube
        self._bend = bend + surprise_um * _FINE * _FINE * 60 // cube

    @viper
    def needed_level(self, elapsed_ms: int) -> int:
        """As of that sample: 0 while it is too early to tell, and NO_RAISE once it is too late."""
        stop, worst, cutoff_mm_s = self._stop, self.worst, int(self.cutoff_mm_s)
        step_ms, budget_um = int(stop.step_ms), int(stop.budget_um)
        followed_um = int(self._points) * step_ms * cutoff_mm_s
        wait_um = budget_um // _WAIT_PART + _WAIT_DOUBTS * int(self.doubt_um)
        if followed_um < wait_um and followed_um < budget_um // _LONGEST_WAIT_PART:
            return 0
        lacking = int(self._bend) // (step_ms * step_ms) * (_MILLI // 8) // (_FINE * _FINE // 8)
        self._lacking_mm_s2 = lacking
        # A young parabola's bend is mostly noise, so it counts by the share of the budget that is used.
        lead_um = int(stop.lead_um)
        used_pct = (lead_um + int(stop.travel_um)) // (budget_um // 100 + 1)
        if used_pct < 100:
            lacking = lacking * used_pct // 100

        # Until a new torque has taken hold, the machine slows down as it does now.
        rise_ms, gain_mm_s = int(worst.rise_ms) + _DECIDING_MS, int(self._gain_mm_s)
        wait_ms = int(worst.ahead_ms) + rise_ms
        lost_mm_s, rise_mm_s = int(worst.lost_um_s) // _MILLI, int(worst.slowing_mm_s2) * rise_ms // _MILLI
        lacked_mm_s = lacking * wait_ms // _MILLI
        speed = cutoff_mm_s - lost_mm_s - rise_mm_s + gain_mm_s + lacked_mm_s
        if speed <= 0:
            return NO_RAISE
        then_us = (elapsed_ms + wait_ms) * _MILLI + int(stop.age_us)
        used_um = lead_um + int(travelled_um(cutoff_mm_s, then_us))
        used_um -= int(worst.lost_um) + (lost_mm_s + rise_mm_s // 2) * rise_ms
        used_um += int(self._lag_um) + (gain_mm_s + lacked_mm_s // 2) * wait_ms

        left_um = budget_um - used_um
        if self._takes_margin:
            left_um -= budget_um // _MARGIN_PART
        if left_um < budget_um // _LAST_PART:
            left_um = budget_um // _LAST_PART
        needed = speed * (_MILLI * _FINE // 2) // (left_um * _FINE // speed + 1) + lacking
        # Over the distance of a stop, the speed is two thirds of its first on average.
        needed -= int(worst.drag_mm_s2) + speed * int(worst.viscous_per_ks) // (3 * _MILLI // 2)
        brake = int(worst.brake_mm_s2)
        return 0 if needed < 0 else int(FULL) * (needed if needed < brake else brake) // brake

    def is_behind(self) -> bool:
        """Is the lag heading for more than any sound machine's? It looks a budget's length ahead."""
        worst, budget_um = self.worst, self._stop.budget_um
        heading_um = self._lag_um + budget_um // self.cutoff_mm_s * self._gain_mm_s
        grip = worst.grip_mm_s2
        sound = _SOUND_LAG + _RINGING_LAG * self._trust * grip // worst.brake_mm_s2
        sound += _RIPPLE_LAG - _RIPPLE_LAG * grip // (worst.slowing_mm_s2 + 1)
        sound_um: int = budget_um // _MILLI * sound + _SOUND_DOUBTS * self.doubt_um
        return heading_um > sound_um

    def lacking_level(self) -> int:
        """The torque that the machine lacks of the worst corner's. After the time t, that shows as
        2 lag / t^2, as gain / t and as the bend. Each errs in its own way. They count 2, 4 and 3 times."""
        fitted_ms = self._points * self._stop.step_ms
        by_lag_and_gain = 4 * (self._lag_um // fitted_ms + self._gain_mm_s) * _MILLI // fitted_ms
        lacking_mm_s2 = (by_lag_and_gain + 3 * self._lacking_mm_s2) // 9
        brake_mm_s2 = self.worst.brake_mm_s2
        if not 0 < lacking_mm_s2 < brake_mm_s2:
            return FULL if lacking_mm_s2 > 0 else 0
        return lacking_mm_s2 * _MILLI // brake_mm_s2 * (FULL // _MILLI)
