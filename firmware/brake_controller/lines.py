"""Writes the status and event lines without allocating, for while the machine moves."""

from brake_controller import slots as s
from shared_calc import codes
from shared_calc.crc import crc16
from shared_calc.viper import const8, ptr8, ptr32, viper

LONGEST = 224
_WORD = 21  # bytes for each word, padded with spaces

# In a template, a byte from 0x80 up gives a value's form, and the next byte its slot.
_NUMBER = 0x80  # plus its decimals
_STATE = 0x90  # plus where its words begin
_CAUSE = _STATE + codes.FAULT + 1


def _template(text: bytes, *fields: "tuple[int, int]") -> bytes:
    parts = text.split(b"?")
    return b"".join(part + bytes(field) for part, field in zip(parts, fields)) + b" \0"


EVENT = _template(
    b"KB1 event state=? cause=? fault=?", (_STATE, s.STATE), (_CAUSE, s.CAUSE), (_CAUSE, s.FAULT)
)
STATUS = _template(
    b"KB1 status state=? moving=? speed_mps=? torque_nm=? cause=? fault=? open=? service=? stops=?",
    (_STATE, s.STATE),
    (_NUMBER, s.MOVING),
    (_NUMBER + 3, s.SPEED),
    (_NUMBER + 1, s.TORQUE_DNM),
    (_CAUSE, s.CAUSE),
    (_CAUSE, s.FAULT),
    (_CAUSE, s.OPEN_LOOP),
    (_NUMBER, s.SERVICE),
    (_NUMBER, s.STOPS),
)


def vocabulary(states: "tuple[str, ...]", causes: "list[str]") -> bytes:
    return b"".join((word + " " * _WORD)[:_WORD].encode() for word in list(states) + causes)


def cause_name(words: bytes, cause: int) -> str:
    start = (_CAUSE - _STATE + cause) * _WORD
    return words[start : start + _WORD].decode().strip()


@viper
def fill(line: ptr8, template: const8, words: const8, m: ptr32) -> int:
    """Write a template with its values. Returns the length so far."""
    end = 0
    at = 0
    while template[at]:
        form = template[at]
        at += 1
        if form < _NUMBER:
            line[end] = form
            end += 1
            continue
        value = m[template[at]]
        at += 1
        if form >= _STATE:
            letter = (form - _STATE + value) * _WORD
            while words[letter] != 32:
                line[end] = words[letter]
                end += 1
                letter += 1
            continue
        decimals = form - _NUMBER
        unit = 1
        digits = 1
        while digits <= decimals or unit * 10 <= value:
            unit *= 10
            digits += 1
        while digits:
            if digits == decimals:
                line[end] = 46
                end += 1
            line[end] = 48 + value // unit % 10
            end += 1
            unit //= 10
            digits -= 1
    return end


@viper
def seal(line: ptr8, end: int) -> int:
    """Add the checksum and the line's end. Returns the whole length."""
    crc = int(crc16(line, end))
    line[end] = 42
    for place in range(4):
        digit = (crc >> (4 * place)) & 15
        line[end + 4 - place] = digit + 48 if digit < 10 else digit + 55
    line[end + 5] = 13
    line[end + 6] = 10
    return end + 7


def is_sealed(line: ptr8, length: int) -> bool:
    """Whether a line ends in `*` and its checksum."""
    end = length - 5
    if end < 0 or line[end] != 42:
        return False
    given = 0
    for at in range(end + 1, length):
        given = given * 16 + (line[at] - 48 if line[at] < 65 else line[at] - 55)
    return given == crc16(line, end)
