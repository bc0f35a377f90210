"""A read-only Modbus RTU server. It never allocates or waits. The registers are in docs/protocol.md."""

from brake_controller import slots as s
from shared_calc.crc import crc16
from shared_calc.viper import Integers, const8, ptr8, ptr32, viper

TYPE_CHECKING = False
if TYPE_CHECKING:
    from brake_controller.drivers.rs485 import Rs485

_MAP_VERSION = 1
_VERSION = 0x7F  # in place of a slot
_HIGH = 0x80  # added to a slot, for its upper 16 bits
_REGISTERS = bytes(
    (_VERSION, s.STATE, s.MOVING, s.SPEED, s.TORQUE_DNM, s.CAUSE, s.FAULT, s.OPEN_LOOP, s.SERVICE, s.FAULTS)
    + (s.STOPS + _HIGH, s.STOPS, s.LAST_CAUSE, s.LAST_SPEED, s.LAST_TORQUE_DNM, s.LAST_YARN_MM)
    + (s.LAST_VERDICT, s.LAST_STRENGTH_PCT)
)

_LONGEST = 256
_CHUNK = 16  # bytes a tick: more than 115200 baud brings
_ILLEGAL_FUNCTION = 1
_ILLEGAL_ADDRESS = 2
_ILLEGAL_VALUE = 3


@viper
def _gather(frame: ptr8, length: int, chunk: const8, count: int) -> int:
    """Returns the new length, which is one too many once a frame is overlong."""
    for index in range(count):
        if length >= _LONGEST:
            return _LONGEST + 1
        frame[length] = chunk[index]
        length += 1
    return length


@viper
def answer(frame: ptr8, length: int, m: ptr32, registers: const8, known: int) -> int:
    """Turn a request for this server into its reply. Returns the reply's length, or 0 for silence."""
    if length < 4 or length > _LONGEST or int(crc16(frame, length)):  # With its CRC, a whole frame gives 0.
        return 0
    first = frame[2] << 8 | frame[3]
    count = frame[4] << 8 | frame[5]
    error = 0
    if frame[1] != 3 and frame[1] != 4:
        error = _ILLEGAL_FUNCTION
    elif length != 8 or count < 1 or count > 125:
        error = _ILLEGAL_VALUE
    elif first + count > known:
        error = _ILLEGAL_ADDRESS

    end = 3
    if error:
        frame[1] |= 0x80
        frame[2] = error
    else:
        frame[2] = 2 * count
        for register in range(first, first + count):
            slot = registers[register]
            value = _MAP_VERSION if slot == _VERSION else m[slot & (_HIGH - 1)]
            if slot & _HIGH:
                value >>= 16
            frame[end] = (value >> 8) & 255
            frame[end + 1] = value & 255
            end += 2
    crc = int(crc16(frame, end))
    frame[end] = crc & 255
    frame[end + 1] = crc >> 8
    return end + 2


class Server:
    def __init__(self, line: "Rs485", address: int, baud: int) -> None:
        self.line = line
        self._address = address
        self._gap_ms = max(2, 38500 // baud)  # 3.5 characters of silence end a frame
        self._frame = bytearray(_LONGEST)
        self._chunk = bytearray(_CHUNK)
        self._length = 0
        self._quiet_ms = 0

    def serve(self, m: Integers) -> None:
        """Once a tick at most."""
        count = self.line.receive(self._chunk)
        if count:
            self._length = _gather(self._frame, self._length, self._chunk, count)
            self._quiet_ms = 0
        elif self._length:
            self._quiet_ms += 1
            if self._quiet_ms >= self._gap_ms:
                if self._frame[0] == self._address:
                    self.line.send(
                        self._frame, answer(self._frame, self._length, m, _REGISTERS, len(_REGISTERS))
                    )
                self._length = 0
