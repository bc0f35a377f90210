"""The second UART, and the pin that turns an RS-485 transceiver round."""

from machine import UART, Pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Rs485:
    def __init__(self, settings: "dict[str, Any]") -> None:
        tx, rx = Pin(settings["tx"]), Pin(settings["rx"], Pin.IN, Pin.PULL_UP)
        self._uart: Any = UART(
            settings["uart"], settings["baud"], parity=settings["parity"], stop=settings["stop"], tx=tx, rx=rx
        )
        self._enable = None if settings["de"] is None else Pin(settings["de"], Pin.OUT, value=0)
        self.sending = False

    def receive(self, buffer: bytearray) -> int:
        """Take what has arrived, as far as it fits. An echo of our own reply is dropped."""
        uart = self._uart
        echo = self.sending
        if echo and uart.txdone():
            self.release()
        count = min(uart.any(), len(buffer))
        if count:
            uart.readinto(buffer, count)  # Asking for more than is there would wait.
        return 0 if echo else count

    def send(self, frame: bytearray, length: int) -> None:
        if length:
            self.sending = True
            if self._enable:
                self._enable(1)
            self._uart.write(frame, length)  # It fits the UART's buffer, so this does not wait.

    def release(self) -> None:
        self.sending = False
        if self._enable:
            self._enable(0)
