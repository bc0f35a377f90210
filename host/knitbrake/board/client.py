"""Asks a running controller, without interrupting it."""

import time
from collections.abc import Iterator

from knitbrake.board.link import Link
from knitbrake.errors import BoardError, CheckError
from shared_calc import protocol

Message = tuple[str, dict[str, str]]

_REPLY_S = 3.0
_NUMBERS = {"speed_mps": float, "torque_nm": float, "stops": int}
_FLAGS = ("moving", "service")


class NoController(BoardError):
    pass


def messages(link: Link, silence_s: float) -> Iterator[Message]:
    """Whole lines, until none has come for this long or a REPL shows itself."""
    deadline = time.monotonic() + silence_s
    while (line := link.read_line(deadline - time.monotonic())) is not None:
        message = protocol.decode(line)
        if message and message[1]:  # A line without fields is our own request, echoed by a REPL.
            deadline = time.monotonic() + silence_s
            yield message
        elif line.startswith(b"KB") and line[2:3].isdigit() and not line.startswith(protocol.PREFIX):
            raise BoardError(f"{link.name}: its firmware speaks a newer protocol. Upgrade knitbrake.")
        elif line.startswith(b"Traceback") or time.monotonic() > deadline:
            return


def ask(link: Link, request: str, reply: str, seconds: float = _REPLY_S) -> dict[str, str]:
    """Asks three times in that time, since a board that is still booting drops what it is sent."""
    link.discard_input()
    for _ in range(3):
        link.write(b"\r" + protocol.encode(request))
        for kind, fields in messages(link, seconds * link.patience / 3):
            if kind == reply:
                return fields
            if kind == "error" and fields["reason"] != "bad_request":
                raise BoardError(f"{link.name}: the controller refuses `{request}`: {fields['reason']}.")
    raise NoController(
        f"{link.name}: no controller answers. Close other programs that talk to it, "
        "reset the board, or run `knitbrake deploy`. "
        "(An ESP32-S3 is silent while its machine moves.)"
    )


def read_status(link: Link) -> dict[str, str | float | bool]:
    fields = ask(link, "status", "status")
    typed: dict[str, str | float | bool] = dict(fields)
    typed |= {key: number(fields[key]) for key, number in _NUMBERS.items()}
    return typed | {key: fields[key] == "1" for key in _FLAGS}


def read_records(link: Link, request: str) -> list[Message]:
    """The `stop` and `trace` lines of a `log` or `recent` request. Torn ones fail their checksum."""
    link.discard_input()
    link.write(b"\r" + protocol.encode(request))
    records = []
    for kind, fields in messages(link, _REPLY_S * link.patience):
        if kind in ("stop", "trace"):
            records.append((kind, fields))
        elif (kind, fields.get("request")) == ("ok", request):
            return records
        elif (kind, fields.get("reason")) == ("error", "moving"):
            raise CheckError(f"{link.name}: the machine is moving, and records are read only at rest.")
        elif (kind, fields.get("reason")) == ("error", "no_table"):
            raise BoardError(f"{link.name}: the controller has no table. Run `knitbrake deploy` first.")
    raise link.lost()
