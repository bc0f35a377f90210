"""What every board family does alike: buttons, lamp, setpoint and watchdog."""

from machine import PWM, WDT, Pin

from brake_controller import slots as s
from shared_calc.table import FULL
from shared_calc.viper import Integers, ptr32, viper

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PWM_HZ = 10000
_WATCHDOG_AT_REST_MS = 2000  # outlasts a flash erase, and a write to a host that does not read


@viper
def read_buttons(m: ptr32, buttons: "list[tuple[Pin, int, int]]") -> None:
    down = 0
    for pin, active, bit in buttons:
        if int(pin()) == int(active):
            down |= int(bit)
    m[s.BUTTONS] = down


class Board:
    """In the settings a pin is [number, level]: an input's level when active, an output's when safe."""

    def __init__(self, settings: "dict[str, Any]") -> None:
        pins = settings["pins"]
        self.buttons = [
            (Pin(pins[name][0], Pin.IN, Pin.PULL_UP), pins[name][1], bit)
            for name, bit in (("start", s.START_BIT), ("stop", s.STOP_BIT), ("jog", s.JOG_BIT))
            if name in pins
        ]
        self._lamp_off = pins["lamp"][1] if "lamp" in pins else 0
        self._lamp = Pin(pins["lamp"][0], Pin.OUT, value=self._lamp_off) if "lamp" in pins else None
        self._outputs = [pins[name] for name in ("drive_enable", "brake_release", "torque_pwm")]
        self._pwm_safe = pins["torque_pwm"][1]
        self._pwm = PWM(Pin(pins["torque_pwm"][0]), freq=_PWM_HZ, duty_u16=65535 * self._pwm_safe)
        self._level = FULL
        self._watchdog_moving_ms = settings["watchdog_ms"]

    def sample(self, m: Integers) -> None:
        """Fill the slots that come from the driver."""
        raise NotImplementedError

    def run(self) -> None:
        """Lift the brake and start the motor."""
        raise NotImplementedError

    def coast(self) -> None:
        """Motor off. The brake stays as it is, and a trip still applies it."""
        raise NotImplementedError

    def brake(self) -> None:
        """Motor off, brake on."""
        raise NotImplementedError

    def apply(self, m: Integers) -> None:
        """Carry out what a tick decided."""
        if m[s.LEVEL] != self._level:
            self.set_level(m[s.LEVEL])
        command = m[s.COMMAND]
        if command == s.BRAKE:
            self.brake()
        elif command == s.COAST:
            self.coast()
        elif command == s.RUN:
            self.run()
        self.feed_watchdog()

    def set_level(self, level: int) -> None:
        self._level = level
        lifted = (FULL - level) * 65535 // FULL
        self._pwm.duty_u16(65535 - lifted if self._pwm_safe else lifted)

    def set_lamp(self, lit: int) -> None:
        if self._lamp:
            self._lamp(lit ^ self._lamp_off)

    def set_watchdog(self, moving: bool) -> None:
        self.feed_watchdog = WDT(timeout=self._watchdog_moving_ms if moving else _WATCHDOG_AT_REST_MS).feed
        self.feed_watchdog()

    def shut_down(self) -> None:
        """Leave plain, safe outputs. PWM and PIO would otherwise run on without Python."""
        self.brake()
        self.set_level(FULL)
        self.set_lamp(0)
        self._pwm.deinit()
        for number, safe in self._outputs:
            Pin(number, Pin.OUT, value=safe)
