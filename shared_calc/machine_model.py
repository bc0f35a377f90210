"""The knitting machine as its controller's pins see it: motor, drag, brake and encoder, stepped in time.

It uses integers only, so that a Pico can play it in real time without collecting garbage. Lengths are
cylinder surface, and each torque is given as the deceleration that it causes.
"""

from shared_calc.table import FULL


class MachineModel:
    def __init__(self, parameters: "dict[str, int]") -> None:
        self.drag_um_s2 = parameters["drag_um_s2"]
        self.brake_mm_s2 = parameters["brake_mm_s2"]  # at level FULL
        self.spin_up_um_s2 = parameters["spin_up_um_s2"]
        self.target_um_s = 0  # the speed that the motor runs up to
        self.pushed_um_s = 0  # not zero while something stronger than the brake turns the cylinder
        self.encoder_pct = 100  # pulses given, of those that a sound encoder gives

        self.now_us = 0
        self.speed_um_s = 0
        self.travel_um = 0
        self.driven = False
        self.released = False
        self.level = FULL
        self.encoder_high = False
        self.pulses = 0
        self.pulse_at_us = 0

        self._cutoff_us = parameters["cutoff_us"]
        self._delay_us = parameters["delay_us"]
        self._rise_us = max(parameters["rise_us"], 1)
        self._half_pulse_nm = parameters["pulse_nm"] // 2
        self._motor_off_at = 0
        self._bite_at = -self._rise_us
        self._speed_rest = 0  # what division left over, so that short steps add up to the same as long ones
        self._travel_nm = 0
        self._phase_nm = 0

        # Setpoints on their way to the brake, as a ring of (due time, level).
        self._slots = self._delay_us // 500 + 4
        self._due = [0] * self._slots
        self._coming = [0] * self._slots
        self._head = 0
        self._waiting = 0
        self._arrived = FULL
        self._acting = FULL

    def set_outputs(self, drive_enable: bool, brake_release: bool) -> None:
        if self.driven and not drive_enable:
            self._motor_off_at = self.now_us + self._cutoff_us
        if self.released and not brake_release:
            self._bite_at = self.now_us + self._delay_us
        self.driven = drive_enable
        self.released = brake_release

    def set_level(self, level: int) -> None:
        if level != self.level:
            self.level = level
            if self._waiting < self._slots:
                self._waiting += 1
            slot = (self._head + self._waiting - 1) % self._slots
            self._due[slot] = self.now_us + self._delay_us
            self._coming[slot] = level

    def half_period_us(self, speed_um_s: int, parts: int) -> int:
        """The encoder's half period at a speed, in `parts` of a microsecond, or 0 if it gives no pulses."""
        return self._us_for(parts * self._half_pulse_nm, speed_um_s)

    def us_to_edge(self) -> int:
        """The time to the encoder's next edge at the present speed, or 0 while it gives no pulses."""
        if self.speed_um_s < 1000 or not self.encoder_pct:
            return 0
        return self._us_for(self._half_pulse_nm - self._phase_nm, self.speed_um_s) + 1

    def _us_for(self, distance_nm: int, speed_um_s: int) -> int:
        speed = speed_um_s // 10 * self.encoder_pct // 100
        return distance_nm * 100 // speed if speed else 0

    def advance(self, span_us: int) -> None:
        """Move on by a millisecond or two at most, in pieces that end where a torque sets in."""
        end = self.now_us + span_us
        while self.now_us < end:
            now = self.now_us
            until = end
            if now < self._motor_off_at < until:
                until = self._motor_off_at
            if now < self._bite_at < until:
                until = self._bite_at
            if now < self._bite_at + self._rise_us < until:
                until = self._bite_at + self._rise_us
            self._move(until - now, self._braking(until - now))

    def _braking(self, step_us: int) -> int:
        """In 0.1 mm/s^2, as is every acceleration from here on."""
        middle = self.now_us + step_us // 2
        while self._waiting and self._due[self._head] <= middle:
            self._arrived = self._coming[self._head]
            self._head = (self._head + 1) % self._slots
            self._waiting -= 1
        level = self._acting
        if level != self._arrived:
            slew = FULL * step_us // self._rise_us + 1
            self._acting = max(level - slew, min(level + slew, self._arrived))
            level = (level + self._acting) // 2
        biting_us = middle - self._bite_at
        if self.released or biting_us < 0:
            return 0
        if biting_us < self._rise_us:
            level = level * (biting_us * 2000 // self._rise_us) // 2000
        return self.brake_mm_s2 * level // (FULL // 10)

    def _move(self, step_us: int, braking: int) -> None:
        before = self.speed_um_s
        gain = -braking
        if not self.driven and self.now_us >= self._motor_off_at:
            gain -= self.drag_um_s2 // 100
        elif not braking and before < self.target_um_s:
            gain = self.spin_up_um_s2 // 100
        change = gain * step_us + self._speed_rest
        self._speed_rest = change % 10000
        after = before + change // 10000
        if gain > 0 and after > self.target_um_s:
            after = self.target_um_s
        if after < self.pushed_um_s:
            after = self.pushed_um_s
        self.speed_um_s = after
        self.now_us += step_us

        moved_nm = (before + after) // 20 * step_us // 100
        if moved_nm:
            self._travel_nm += moved_nm
            self.travel_um += self._travel_nm // 1000
            self._travel_nm %= 1000
            self._turn_encoder(step_us, moved_nm * self.encoder_pct // 100)

    def _turn_encoder(self, step_us: int, turned_nm: int) -> None:
        half = self._half_pulse_nm
        phase = self._phase_nm + turned_nm
        edges = phase // half
        self._phase_nm = phase = phase % half
        rising = (edges + (0 if self.encoder_high else 1)) // 2
        if edges & 1:
            self.encoder_high = not self.encoder_high
        if rising:
            self.pulses += rising
            since_nm = phase if self.encoder_high else phase + half
            self.pulse_at_us = self.now_us - since_nm * step_us // turned_nm
