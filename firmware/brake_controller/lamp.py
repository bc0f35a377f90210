"""The status lamp: one pattern per condition, eight steps to a cycle."""

from brake_controller import slots as s
from shared_calc import codes
from shared_calc.viper import Integers

STEP_MS = 128


def lit(m: Integers, step: int) -> int:
    if m[s.FAULT]:
        pattern = 0b01010101
    elif m[s.OPEN_LOOP]:
        pattern = 0b00001111
    else:
        pattern = (0 if m[s.STATE] == codes.HELD else 0b11111111) ^ m[s.SERVICE]
    return pattern >> (step & 7) & 1
