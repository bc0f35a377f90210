"""The controller's second UART. Bytes take their time on the wire."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from shared_calc.machine_model import MachineModel


class Uart:
    def __init__(self, clock: "MachineModel") -> None:
        self.on_frame: Callable[[bytes], None] = lambda frame: None
        self._clock = clock
        self._byte_us = 0
        self._incoming = b""
        self._first_at = 0  # when the first of those began to arrive
        self._sent_at = 0

    def open(self, _unit: int, baud: int, **_settings: object) -> "Uart":
        self._byte_us = 11_000_000 // baud
        return self

    def arrive(self, data: bytes) -> None:
        if not self._incoming:
            self._first_at = self._clock.now_us
        if self._byte_us:
            self._incoming += data

    def any(self) -> int:
        return min(len(self._incoming), (self._clock.now_us - self._first_at) // self._byte_us)

    def readinto(self, buffer: bytearray, count: int) -> None:
        buffer[:count] = self._incoming[:count]
        self._incoming = self._incoming[count:]
        self._first_at += count * self._byte_us

    def write(self, frame: bytearray, length: int) -> None:
        self._frame = bytes(frame[:length])
        self._sent_at = self._clock.now_us + length * self._byte_us

    def txdone(self) -> bool:
        """The frame is handed on only now, when a master would have had all of it."""
        done = self._clock.now_us >= self._sent_at
        if done:
            self.on_frame(self._frame)
        return done
