"""The one place where bytes become text."""

import codecs
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from sym_dist.errors import InputError
from sym_dist.formats.files import MAX_DATA_BYTES, ZIP, first_bytes, read_bytes

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32-LE",
    codecs.BOM_UTF32_BE: "UTF-32-BE",
    codecs.BOM_UTF16_LE: "UTF-16-LE",
    codecs.BOM_UTF16_BE: "UTF-16-BE",
    codecs.BOM_UTF8: "UTF-8",
}
_NOT_TEXT = {
    ZIP: "is a zip archive; unpack it first",
    b"\xd0\xcf\x11\xe0": "is an old or an encrypted Office document; save it as .xlsx or CSV",
    b"\x1f\x8b": "is compressed twice; unpack it first",
    b"\x89HDF": "is an HDF5 file; save the array as .npy",
    b"PAR1\x15": "is a Parquet file; save the table as CSV",
    b"\x93NUMPY": "is a NumPy array, where text is expected",
}
LEGACY = "Windows-1252"
# The five bytes that Windows-1252 leaves out become letters of their own, where YAML would refuse control codes.
_UNESCAPE = {0xDC00 + byte: bytes([byte]).decode(LEGACY, "ignore") or chr(0x100 + byte) for byte in range(128, 256)}


@dataclass(frozen=True)
class Text:
    """Decoded text whose lines end in a line feed, with the name that messages give it."""

    name: str
    content: str
    encoding: str = "UTF-8"
    sheet: str | None = None
    """If the text is that of a workbook's sheet, its title. The cells are then separated by tabs."""

    def error(self, line: int | None, problem: str) -> InputError:
        return InputError(f"{self.name}:{line}: {problem}" if line else f"{self.name}: {problem}")

    def notes(self) -> list[str]:
        """Name the sheet, and own up to the encoding if it was a guess."""
        if self.sheet is not None:
            return [f"The sheet is {shown(self.sheet)}."]
        if self.encoding != LEGACY:
            return []
        return [f"The file is not UTF-8 and was read as {LEGACY}; if labels look wrong, save it as UTF-8."]

    def line_at(self, place: int) -> int:
        return self.content.count("\n", 0, place) + 1

    def lines(self) -> Iterator[str]:
        """Yield each line with its end, without making a copy of the whole text."""
        start = 0
        while start < len(self.content):
            end = self.content.find("\n", start) + 1 or len(self.content)
            yield self.content[start:end]
            start = end


def shown(value: object) -> str:
    """Quote a piece of the input, short enough for a message."""
    quoted = repr(value)
    return quoted if len(quoted) <= 60 else quoted[:57] + "..."


def listed(values: Sequence[object], most: int = 8) -> str:
    more = f" and {len(values) - most:,} more" if len(values) > most else ""
    return ", ".join(map(shown, values[:most])) + more


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def read_text(path: Path, limit: int = MAX_DATA_BYTES) -> Text:
    return decode(read_bytes(path, limit), str(path))


def peek(path: Path) -> Text:
    """The first few thousand characters of a file, enough to tell its format. Empty when it cannot be read."""
    head = first_bytes(path)
    return Text(str(path), _tidied(head.decode(_declared_encoding(head) or "UTF-8", "replace")))


def decode(data: bytes, name: str) -> Text:
    """Decode UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, and stray bytes as Windows-1252."""
    for signature, problem in _NOT_TEXT.items():
        if data.startswith(signature):
            raise InputError(f"{name}: {problem}")
    declared = _declared_encoding(data)
    encoding = declared or "UTF-8"
    try:
        content = data.decode(encoding)
    except UnicodeDecodeError as error:
        if declared:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise InputError(f"{name}:{line}: is not text, or is damaged {encoding}; save it as UTF-8") from None
        content, encoding = data.decode("UTF-8", "surrogateescape").translate(_UNESCAPE), LEGACY
    content = _tidied(content)
    text = Text(name, content, encoding)
    if "\0" in content:
        raise text.error(text.line_at(content.index("\0")), "holds a NUL byte, so it is not text; save it as UTF-8")
    return text


def _tidied(content: str) -> str:
    # Joined files carry byte-order marks in the middle, and DOS tools end a file with Ctrl-Z.
    return content.replace("\ufeff", "").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _declared_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark gives away, or else the zero bytes that pad ASCII in wide encodings."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    zeros = [head[place::4].count(0) for place in range(4)]
    if sum(zeros) * 8 <= len(head):
        return None
    if min(zeros[1], zeros[2]) * 8 > len(head):
        return "UTF-32-LE" if zeros[3] > zeros[0] else "UTF-32-BE"
    return "UTF-16-LE" if zeros[1] + zeros[3] > zeros[0] + zeros[2] else "UTF-16-BE"
