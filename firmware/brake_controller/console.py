"""Answers the host, a byte at a time so that no tick is late. No request can start the machine."""

from brake_controller import lines
from brake_controller import slots as s
from shared_calc import protocol
from shared_calc.viper import ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from brake_controller.drivers.port import Port

_LONGEST = 32
_CTRL_C = 3
_MOVING = protocol.encode("error", (("reason", "moving"),))
_UNKNOWN = protocol.encode("error", (("reason", "bad_request"),))


class Console:
    def __init__(self, m: "ptr32", port: "Port", hello: bytes, causes: "list[str]") -> None:
        self.request = ""  # one that needs the machine at rest, left here for the housekeeping
        self._m = m
        self._port = port
        self._hello = hello
        self._words = lines.vocabulary(causes)
        self._announced = -1

        self._heard = bytearray(_LONGEST)
        self._length = 0
        self._drained = False  # Everything that was sent while the machine moved has been read.
        self._requests: dict[int, list[tuple[bytes, str]]] = {}  # by length
        for name in ("hello", "status", "ack", "maintenance"):
            for text in (name.encode(), protocol.encode(name).rstrip()):
                self._requests.setdefault(len(text), []).append((text, name))

        self._line = bytearray(lines.LONGEST)
        self._unsealed = 0  # the length of a line that still lacks its checksum
        self._text: bytes | bytearray = b""
        self._sent = 0
        self._end = 0

    def say(self, line: "bytes | bytearray", length: int = 0) -> None:
        self._text = line
        self._sent = 0
        self._end = length or len(line)

    def idle(self) -> bool:
        return self._sent == self._end and not self._unsealed

    def serve(self, moving: int) -> bool:
        """Do one small piece of work. Returns whether there may be more."""
        sent = self._sent
        if moving:
            self._drained = False
        if sent < self._end:
            self._sent = self._port.send(self._text, sent, self._end, moving)
            return self._sent > sent
        m = self._m
        news = m[s.STATE] | m[s.FAULT] << 8
        if self._unsealed:
            self.say(self._line, lines.seal(self._line, self._unsealed))
            self._unsealed = 0
        elif self.request:
            if not moving:
                return False
            self.request = ""
            self.say(_MOVING)
        elif news != self._announced:
            self._announced = news
            self._unsealed = lines.fill(self._line, lines.EVENT, self._words, m)
        else:
            return self._receive(moving)
        return True

    def _receive(self, moving: int) -> bool:
        byte = self._port.read_byte()
        length = self._length
        if byte < 0:
            self._drained = not moving
            return False
        if byte == _CTRL_C:
            self._length = 0
            if self._drained:
                self.request = "maintenance"
        elif byte != 10 and byte != 13:
            if length < _LONGEST:  # No request is this long, so an overlong line matches none.
                self._heard[length] = byte
                self._length = length + 1
        elif length:
            self._length = 0
            self._answer(length)
        return True

    def _answer(self, length: int) -> None:
        request = ""
        for text, name in self._requests.get(length, ()):
            if self._heard.startswith(text):
                request = name
        if request == "status":
            self._unsealed = lines.fill(self._line, lines.STATUS, self._words, self._m)
        elif request == "hello":
            self.say(self._hello)
        elif request:
            self.request = request
        else:
            self.say(_UNKNOWN)
