"""Files that are one run of numbers, in which line ends mean nothing except to an error message."""

import re
from array import array
from dataclasses import replace
from decimal import Decimal, InvalidOperation

import numpy as np

from sym_dist.arrays import Floats
from sym_dist.errors import InputError
from sym_dist.formats.text import Text, shown

_COMMENT = re.compile(r"#.*")
_BLOCK = re.compile(r".{1,1000000}\S*", re.DOTALL)  # whole words, a megabyte at a time, to bound the memory


class NumberStream:
    """The numbers of a text, with a cursor. They are converted as the cursor nears them, so a bad header fails fast."""

    def __init__(self, text: Text) -> None:
        self.text = text = replace(text, content=_COMMENT.sub("", text.content))
        self.position = 0
        self.extreme_logs: dict[int, float] = {}  # by position, the logs of positive numbers that float64 cannot hold
        self._values = array("d")
        self._blocks = _BLOCK.finditer(text.content)

    def has(self, count: int) -> bool:
        while len(self._values) < self.position + count:
            if (block := next(self._blocks, None)) is None:
                return False
            self._convert(block[0].replace("\N{MINUS SIGN}", "-").split())
        return True

    def whole(self, what: str, least: int = 0, most: int = 2**53) -> int:
        self.skip(1, what)
        value = self._values[self.position - 1]
        if not (least <= value <= most and value.is_integer()):
            expected = f"{least}" if least == most else f"at least {least}" if most == 2**53 else f"{least} to {most}"
            raise self.error(f"expected {what} ({expected}), got {value:.15g}")
        return int(value)

    def skip(self, count: int, what: str) -> None:
        if len(self._values) < self.position + count and not self.has(count):
            raise self.error(f"the file ends before {what}; is it complete?", len(self._values) - 1)
        self.position += count

    def all(self) -> Floats:
        self.has(len(self.text.content))
        return np.frombuffer(self._values, np.float64)

    def line(self, position: int | None = None) -> int:
        """The line of the number at a position; by default, of the one last read."""
        remaining = self.position - 1 if position is None else position
        for line, content in enumerate(self.text.lines(), 1):
            remaining -= len(content.split())
            if remaining < 0 and content.strip():
                return line
        return 1

    def error(self, problem: str, position: int | None = None) -> InputError:
        return self.text.error(self.line(position), problem)

    def _convert(self, words: list[str]) -> None:
        start = len(self._values)
        try:
            self._values.extend(map(float, words))
        except ValueError:
            position = len(self._values)  # `extend` keeps the numbers before the bad word
            problem = f"expected a number, got {shown(words[position - start])}"
            raise self.error(f"{problem}; use decimal points, and spaces between numbers", position) from None
        block = np.array(self._values[start:])
        for at in np.flatnonzero(((block >= 0) & (block < 1e-300)) | (block == np.inf)).tolist():
            if not words[at].strip("0."):
                continue
            try:
                exact = Decimal(words[at])
            except InvalidOperation:
                raise self.error(f"the exponent of {shown(words[at])} is too large; rescale it", start + at) from None
            if exact.is_finite() and exact > 0:
                self.extreme_logs[start + at] = float(exact.ln())
