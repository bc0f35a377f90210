"""The one way in for users' text files, and the one way out for results."""

import codecs
import csv
import io
import os
import re
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

from knitbrake.errors import InputError, InputWarning

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, limit_bytes: int) -> str:
    """A file's text with `\\n` line ends, in whichever encoding an editor or a spreadsheet saved it."""
    try:
        with path.open("rb") as file:
            data = file.read(limit_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if len(data) > limit_bytes:
        raise InputError(f"{path}: larger than the limit of {limit_bytes / 1e6:g} MB for this kind of file.")
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"{path}: not a text file, or a damaged one. Save it as UTF-8 text (or CSV).")
    if encoding.startswith("cp"):
        line = text.count("\n", 0, next(i for i, char in enumerate(text) if not char.isascii())) + 1
        message = f"{path}, line {line}: not UTF-8, so read as Windows-{encoding[2:]}."
        warnings.warn(f"{message} If a name looks wrong, save the file as UTF-8.", InputWarning, stacklevel=2)
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        # Cyrillic letters stand next to each other; Western accents stand among ASCII letters.
        cyrillic = len(re.findall(rb"[\xc0-\xff]{2}", data))
        western = len(re.findall(rb"[\xc0-\xff][A-Za-z]|[A-Za-z][\xc0-\xff]", data))
        return "cp1251" if cyrillic > western else "cp1252"
    return "utf-8"


def check_writable(*paths: Path | None, inputs: Iterable[str | Path | None] = ()) -> None:
    """For before long work, or before the first of several files is written."""
    taken = {Path(path).resolve() for path in inputs if path}
    for path in paths:
        if path and path.resolve() in taken:
            raise InputError(
                f"{path}: that would overwrite another file of this command. Choose another name."
            )
        taken |= {path.resolve()} if path else set()
        if path and (path.is_dir() or not path.parent.is_dir()):
            raise InputError(
                f"{path}: cannot be written. Check that it is no folder, and that its folder exists."
            )


def check_new(path: Path | None) -> None:
    """For a file that its owner may have edited since it was written."""
    if path and path.exists():
        raise InputError(f"{path}: already exists. Choose another name, or delete it first.")


def write_whole(path: Path, content: str | bytes) -> None:
    """Write all of it or nothing: an existing file is replaced only by a finished one."""
    draft = path.parent / f".{path.name}.{os.getpid()}.part"
    try:
        try:
            draft.write_bytes(content.encode() if isinstance(content, str) else content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). "
            "Check that its folder exists and that no other program has it open."
        ) from None


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(header)
    for row in rows:
        writer.writerow(f"'{cell}" if _looks_like_formula(cell) else cell for cell in row)
    text = buffer.getvalue()
    write_whole(path, text if text.isascii() else "\ufeff" + text)  # Excel needs the mark to see UTF-8.


def _looks_like_formula(cell: object) -> bool:
    return isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
