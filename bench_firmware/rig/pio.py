"""The rig's PIO programs: the break, the encoder, a stopwatch for each output, and the setpoint's meter."""

# ruff: noqa: F403, F405
import rp2
from machine import Pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from rp2.asm_pio import *

METER_SAMPLES = 997  # in a millisecond; prime, so that they fall all over the PWM's period


def _start(index: int, program: "Any", hz: int, **pins: "Any") -> "rp2.StateMachine":
    machine = rp2.StateMachine(index, program, freq=hz, **pins)
    machine.active(1)
    return machine


def start_breaker(number: int, open_level: int) -> "rp2.StateMachine":
    """Each word opens the loop for that many microseconds and two more."""

    @rp2.asm_pio(set_init=(rp2.PIO.OUT_HIGH, rp2.PIO.OUT_LOW)[open_level])
    def program() -> None:
        pull(block)
        mov(x, osr)
        set(pins, open_level)
        label("open")
        jmp(x_dec, "open")
        set(pins, 1 - open_level)

    return _start(0, program, 1_000_000, set_base=Pin(number))


def start_encoder(number: int) -> "rp2.StateMachine":
    """A square wave whose half period is the latest word and seven more cycles of 0.5 us. 0 halts it."""

    @rp2.asm_pio(out_init=rp2.PIO.OUT_LOW)
    def program() -> None:
        label("again")
        pull(noblock)  # An empty FIFO gives X back.
        mov(x, osr)
        jmp(not_x, "again")
        mov(y, x)
        label("half")
        jmp(y_dec, "half")
        mov(isr, invert(isr))
        mov(pins, isr)

    return _start(1, program, 2_000_000, out_base=Pin(number))


def start_stopwatch(index: int, loop: int, open_level: int, output: Pin, safe: int) -> "rp2.StateMachine":
    """After a restart: push the half microseconds from the loop's opening until the output is safe."""

    @rp2.asm_pio()
    def program() -> None:
        mov(x, invert(null))
        wait(open_level, pin, 0)
        label("count")
        if safe:
            jmp(pin, "fallen")
        else:
            jmp(pin, "active")
            jmp("fallen")
        label("active")
        jmp(x_dec, "count")
        label("fallen")
        mov(isr, invert(x))
        push(noblock)
        label("done")
        jmp("done").delay(31)

    return _start(index, program, 4_000_000, in_base=Pin(loop), jmp_pin=output)


def start_meter(setpoint: Pin) -> "rp2.StateMachine":
    """Each millisecond, push how many of METER_SAMPLES found the pin low."""

    @rp2.asm_pio()
    def program() -> None:
        pull(block)
        wrap_target()
        mov(x, osr)
        mov(y, invert(null))
        label("sample")
        jmp(pin, "high")
        jmp(y_dec, "next")
        label("high")
        nop()
        label("next")
        jmp(x_dec, "sample")
        mov(isr, invert(y))
        push(noblock)

    meter = _start(4, program, (3 * METER_SAMPLES + 4) * 1000, jmp_pin=setpoint)
    meter.put(METER_SAMPLES - 1)
    return meter
