"""The file that carries the table and a machine's settings to its board.

Line 1 is `knitbrake-table <version> <CRC-32 of the rest, in hex>`. The rest is one JSON object.
"""

import binascii
import json

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

NAME = "table.kbt"
VERSION = 1


def _checksum(body: bytes) -> str:
    return f"{binascii.crc32(body) & 0xFFFFFFFF:08x}"


def _header(body: bytes) -> bytes:
    return f"knitbrake-table {VERSION} {_checksum(body)}".encode()


def pack(settings: "dict[str, Any]") -> bytes:
    body = json.dumps(settings, separators=(",", ":")).encode()
    return _header(body) + b"\n" + body


def unpack(data: bytes) -> "tuple[dict[str, Any], str]":
    """The settings and their checksum. Raises ValueError for a damaged file or another version."""
    header, body = data.split(b"\n", 1)
    if header != _header(body):
        raise ValueError("the table is damaged, or of another version")
    return json.loads(body), _checksum(body)
