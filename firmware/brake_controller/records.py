"""The stops in flash, as protocol lines. Each has its own checksum, so a torn one costs only itself.

Summaries are appended to numbered files, of which the oldest is deleted. Traces take turns in theirs.
"""

import binascii
import os

from brake_controller import slots as s
from shared_calc import codes, config, protocol
from shared_calc.table import FULL
from shared_calc.viper import Integers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_FOLDER = "stops"
_PER_FILE = 20
_FILES = 12
_TRACES = 10


def _numbers() -> "list[int]":
    try:
        names = os.listdir(_FOLDER)
    except OSError:
        return []
    return sorted(int(name[:-4]) for name in names if name.endswith(".log") and name[:-4].isdigit())


def _read(name: str) -> "Iterator[bytes]":
    try:
        with open(_FOLDER + "/" + name, "rb") as file:
            while True:
                line = file.readline(4096)
                if not line:
                    return
                if line.startswith(protocol.PREFIX):
                    yield line.rstrip() + protocol.END
    except OSError:
        pass


def lines(everything: bool) -> "Iterator[bytes]":
    """Every summary and trace, or only the newest summaries. The host checks their checksums."""
    for number in _numbers()[0 if everything else -2 :]:
        yield from _read(f"{number}.log")
    for turn in range(_TRACES if everything else 0):
        yield from _read(f"trace{turn}.txt")


def restore(m: Integers) -> None:
    """Fill the last stop's slots from the newest whole record."""
    for number in reversed(_numbers()):
        for line in reversed(list(_read(f"{number}.log"))):
            record = protocol.decode(line)
            if record:
                fields = record[1]
                m[s.STOPS] = int(fields["n"])
                m[s.CAUSE] = m[s.LAST_CAUSE] = int(fields["code"])
                m[s.LAST_SPEED] = round(1000 * float(fields["speed_mps"]))
                m[s.LAST_TORQUE_DNM] = round(10 * float(fields["torque_nm"]))
                m[s.LAST_YARN_MM] = int(fields["yarn_mm"])
                m[s.LAST_VERDICT] = codes.VERDICTS.index(fields["verdict"])
                m[s.LAST_STRENGTH_PCT] = int(fields["strength_pct"])
                return


def save(m: Integers, cause: str, table: str) -> None:
    """Write the stop that the last stop's slots describe."""
    # The number starts again if the flash is erased; with the random id a stop stays unique.
    key = [("n", m[s.STOPS]), ("id", binascii.hexlify(os.urandom(4)).decode())]
    rated_nm = m[config.MAX_TORQUE_DNM] / 10
    summary = [
        ("cause", cause),
        ("code", m[s.LAST_CAUSE]),
        ("speed_mps", f"{m[s.LAST_SPEED] / 1000:.3f}"),
        ("torque_nm", f"{m[s.LAST_TORQUE_DNM] / 10:.1f}"),
        ("peak_nm", f"{m[s.PEAK] / FULL * rated_nm:.1f}"),
        ("yarn_mm", m[s.LAST_YARN_MM]),
        ("verdict", codes.VERDICTS[m[s.LAST_VERDICT]]),
        ("strength_pct", m[s.LAST_STRENGTH_PCT]),
        ("rated_nm", f"{rated_nm:.1f}"),
        ("table", table),
    ]
    number = m[s.STOPS] // _PER_FILE
    numbers = _numbers()
    if _FOLDER not in os.listdir():
        os.mkdir(_FOLDER)
    for old in [other for other in numbers if other != number][: 1 - _FILES]:
        os.remove(f"{_FOLDER}/{old}.log")
    with open(f"{_FOLDER}/{number}.log", "ab") as file:
        file.write(b"\n" + protocol.encode("stop", key + summary))  # The line before may lack its end.

    # A trace is of use only if it begins in steady running, with a sound encoder.
    if m[s.LAST_YARN_MM] and (m[s.DRIVEN] or m[s.COASTED]):
        with open(f"{_FOLDER}/trace{m[s.STOPS] % _TRACES}.txt", "wb") as file:
            file.write(protocol.encode("trace", key + _trace(m)))


def _trace(m: Integers) -> "list[tuple[str, object]]":
    pulses, levels = [], [f"0:{m[s.TRACE_LEVELS]}"]
    for sample in range(1, m[s.TRACED]):
        pulses.append(str(m[s.TRACE_PULSES + sample] - m[s.TRACE_PULSES + sample - 1]))
        if m[s.TRACE_LEVELS + sample] != m[s.TRACE_LEVELS + sample - 1]:
            levels.append(f"{sample}:{m[s.TRACE_LEVELS + sample]}")
        if m[s.TRACE_PULSES + sample] == m[s.STOP_PULSES]:
            break
    return [
        ("first_us", m[s.FIRST_US]),
        ("step_ms", m[s.STEP_MS]),
        ("pulses_per_rev", m[config.PULSES_PER_REV]),
        ("pulses", ",".join(pulses)),
        ("levels", ",".join(levels)),
    ]
