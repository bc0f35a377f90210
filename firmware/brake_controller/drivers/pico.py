"""Pico and Pico 2: PIO drops the outputs and times the pulses. Python only reads the results."""

from brake_controller import slots as s
from brake_controller.drivers.board import Board, read_buttons
from shared_calc.viper import Integers, ptr32, viper

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# PIO instructions, encoded here because assembling one allocates.
_SET_PINS = 0xE000
_SIDE_SET = 0x1000
_SIDE_HIGH = 0x0800


@viper
def _read_timer(m: ptr32, last: int, fifo: "tuple[Any, Any]") -> int:
    waiting, take = fifo
    word = last
    for _ in range(int(waiting())):
        word = int(take())
    pulses = m[s.PULSES] = ((last >> 18) - (word >> 18)) & 0xFFF
    m[s.PULSE_SPAN_US] = 2 * (((last - word) & 0x3FFFF) + 2 * pulses)
    return word


@viper
def _read_trips(m: ptr32, fifos: "list[tuple[Any, Any]]") -> None:
    m[s.TRIPPED] = m[s.GLITCHED] = 0
    cause = 0
    for waiting, take in fifos:
        cause += 1  # noqa: SIM113 -- `enumerate` allocates
        for _ in range(int(waiting())):
            if int(take(None, 31)):
                if not m[s.TRIPPED]:
                    m[s.TRIPPED] = cause
                break
            m[s.GLITCHED] = 1


class Driver(Board):
    def __init__(self, settings: "dict[str, Any]") -> None:
        from brake_controller.drivers import pio

        super().__init__(settings)
        pins = settings["pins"]
        drive, brake = pins["drive_enable"], pins["brake_release"]
        trips = pio.start_trips(settings["loops"], settings["filter_us"], drive, brake)
        timer = pio.start_pulse_timer(len(trips), pins["encoder"][0])
        self._trip_fifos = [(trip.rx_fifo, trip.get) for trip in trips]
        self._timer_fifo = (timer.rx_fifo, timer.get)
        self._last = timer.get()
        self._execute = trips[0].exec
        self._coast = _SET_PINS | drive[1]
        self._brake = self._coast | _SIDE_SET | _SIDE_HIGH * brake[1]

    def sample(self, m: Integers) -> None:
        self._last = _read_timer(m, self._last, self._timer_fifo)
        _read_trips(m, self._trip_fifos)
        read_buttons(m, self.buttons)

    def run(self) -> None:
        self._execute(self._brake ^ _SIDE_HIGH ^ 1)

    def coast(self) -> None:
        self._execute(self._coast)

    def brake(self) -> None:
        self._execute(self._brake)
