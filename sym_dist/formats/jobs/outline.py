"""Where the keys of a job file stand. The JSON and TOML parsers do not tell, so a scan of the brackets finds out."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from json import loads
from typing import Any, TypeAlias

from sym_dist.errors import InputError
from sym_dist.formats.text import Text

MAX_DEPTH = 32

Keys: TypeAlias = tuple[Any, ...]

_TOKEN = re.compile(
    r"""  "{3} (?:[^\\]|\\.)*? (?:"{3,5}|\\?\Z) | '{3} .*? (?:'{3,5}|\Z)   # strings of many lines
        | " (?:[^"\\\n]|\\.)*+ "? | ' [^'\n]* '?                           # strings of one line
        | \# [^\n]*                                                        # comments
        | [\w+-]+ | \S | \n
    """,
    re.VERBOSE | re.DOTALL,
)


def dotted(keys: Keys) -> str:
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys).removeprefix(".")


@dataclass
class Outline:
    """The line of every key and list item, and an error for the first key that is given twice."""

    text: Text
    lines: dict[Keys, int] = field(default_factory=dict)
    repeat: InputError | None = None
    _defined: set[Keys] = field(default_factory=set)

    def define(self, keys: Keys, line: int) -> None:
        if len(keys) > MAX_DEPTH:
            raise self.text.error(line, f"{dotted(keys[:3])}... nests more than {MAX_DEPTH} levels deep; flatten it")
        if keys and keys in self._defined and not self.repeat:
            problem = f"{dotted(keys)} is repeated (first given on line {self.lines[keys]}); keep one of them"
            self.repeat = self.text.error(line, problem)
        self._defined.add(keys)
        while keys and keys not in self.lines:
            self.lines[keys] = line
            keys = keys[:-1]


@dataclass
class _Bracket:
    """An open list or mapping."""

    keys: Keys
    is_list: bool
    length: int = 0
    awaits_item: bool = True


def scan(text: Text) -> Outline:
    """Outline JSON or TOML. Syntax errors pass unnoticed here: they are for the parser, which runs afterwards."""
    outline = Outline(text)
    brackets = [_Bracket((), is_list=False)]  # the outermost one stands for the current TOML table
    repeats: Counter[Keys] = Counter()  # how often each [[table]] has occurred
    names: list[str] = []  # the parts of the key being read
    keys: Keys = ()
    line, heading = 1, 0
    for token in _TOKEN.findall(text.content):
        inner, outermost = brackets[-1], len(brackets) == 1
        if token == "\n" or token.startswith("#"):
            if outermost:
                inner.awaits_item, names, heading = True, [], 0
        elif token == "[" and outermost and inner.awaits_item:
            heading += 1
            if heading > MAX_DEPTH:
                outline.define((0,) * heading, line)
        elif token == "]" and heading:
            inner.keys = _table_keys(names[: MAX_DEPTH + 1], heading > 1, repeats)
            outline.define(inner.keys, line)
            inner.awaits_item, names, heading = False, [], 0
        elif token in "]}":
            del brackets[max(1, len(brackets) - 1) :]
        elif token == ",":
            inner.awaits_item, names = True, []
        else:
            if inner.awaits_item and inner.is_list:
                keys = (*inner.keys, inner.length)
                outline.define(keys, line)
                inner.length, inner.awaits_item = inner.length + 1, False
            elif inner.awaits_item and token in "=:":
                keys = (*inner.keys, *names)
                outline.define(keys, line)
                inner.awaits_item, names = False, []
            elif inner.awaits_item and token not in ".{":
                names.append(_unquoted(token))
            if token in "[{":
                brackets.append(_Bracket(keys, is_list=token == "["))
        line += token.count("\n")
    return outline


def _table_keys(names: list[str], is_item: bool, repeats: Counter[Keys]) -> Keys:
    """Resolve a TOML heading, in which the name of an array of tables means its latest item."""
    keys: Keys = ()
    for depth, name in enumerate(names, 1):
        keys = (*keys, name)
        if is_item and depth == len(names):
            repeats[keys] += 1
        if repeats[keys]:
            keys = (*keys, repeats[keys] - 1)
    return keys


def _unquoted(token: str) -> str:
    if token.startswith('"'):
        with suppress(ValueError):
            return str(loads(token))
    return token.strip("'\"")
