"""The serial protocol's lines: `KB1 kind key=value key=value *CRC`. See docs/protocol.md."""

from shared_calc.crc import crc16

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

PREFIX = b"KB1 "
END = b"\r\n"


def escape(text: str) -> str:
    """Percent-encode whatever would break a line, a field or a terminal."""
    data = text.encode()
    if not data or (min(data) > 32 and max(data) < 127 and not any(mark in text for mark in "%*=")):
        return text  # On a board this is many times faster.
    return "".join(
        chr(byte) if 32 < byte < 127 and chr(byte) not in "%*=" else f"%{byte:02X}" for byte in data
    )


def _unescape(text: bytes) -> str:
    parts = text.split(b"%")
    plain = parts[0]
    for part in parts[1:]:
        plain += bytes([int(part[:2].decode(), 16)]) + part[2:]
    return plain.decode()


def _seal(body: bytes) -> bytes:
    return body + f"*{crc16(body, len(body)):04X}".encode()


def encode(kind: str, fields: "Iterable[tuple[str, object]]" = ()) -> bytes:
    words = [kind] + [key + "=" + escape(str(value)) for key, value in fields]
    return _seal(PREFIX + " ".join(words).encode() + b" ") + END


def decode(line: bytes) -> "tuple[str, dict[str, str]] | None":
    """A line's kind and fields, or None unless it is whole. Noise or a half line before it is skipped."""
    start = line.rfind(PREFIX)
    line = line[start:].rstrip()
    if start < 0 or line != _seal(line[:-5]):
        return None
    words = line[len(PREFIX) : -5].split()
    try:
        pairs = [word.split(b"=") for word in words[1:]]
        return words[0].decode(), {key.decode(): _unescape(value) for key, value in pairs}
    except (ValueError, IndexError):
        return None
