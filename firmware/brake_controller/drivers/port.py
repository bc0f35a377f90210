"""The serial port that MicroPython's REPL would otherwise use. Nothing here allocates."""

import select
import sys

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Port:
    def __init__(self) -> None:
        # Ctrl-C becomes an ordinary byte, which the console heeds only at rest.
        micropython.kbd_intr(-1)
        self.talks_while_moving = True
        self._byte = bytearray(1)
        stdin: Any = sys.stdin.buffer  # The stubs know neither `readinto` nor `write` with a range.
        stdout: Any = sys.stdout.buffer
        self._read_into = stdin.readinto
        self._write = stdout.write
        self._incoming = select.poll()
        self._incoming.register(sys.stdin, select.POLLIN)
        self._outgoing = select.poll()
        self._outgoing.register(sys.stdout, select.POLLOUT)

    def read_byte(self) -> int:
        """The next byte, or -1 if none is waiting."""
        for _ in self._incoming.ipoll(0):
            self._read_into(self._byte)
            return self._byte[0]
        return -1

    def send(self, text: "bytes | bytearray", start: int, end: int, moving: int) -> int:
        """Write from `start` on, and return how far that got.

        A write that does not fit waits 500 ms for the host, and polling promises room for only one
        byte. So in motion it is one byte at a time.
        """
        if self.talks_while_moving or not moving:
            for _ in self._outgoing.ipoll(0):
                length = 1 if moving else end - start
                self._write(text, start, length)
                return start + length
        return start

    def say(self, line: bytes) -> None:
        self.send(line, 0, len(line), 0)

    def close(self) -> None:
        micropython.kbd_intr(3)
