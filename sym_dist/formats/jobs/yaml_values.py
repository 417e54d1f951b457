"""YAML 1.2 as plain values. They are built from the parser's events, so the limits hold while a file is read."""

import re
import warnings
from collections.abc import Iterator
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.reader import ReaderError

from sym_dist.errors import InputError
from sym_dist.formats.jobs.outline import Keys, Outline, dotted
from sym_dist.formats.text import Text, shown

MAX_ALIASED_VALUES = 100_000

_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_INTEGER = re.compile(rf"[-+]?{_DIGITS}")
_PREFIXED_INTEGER = re.compile(r"0x[0-9a-fA-F]+|0o[0-7]+")
_FLOAT = re.compile(rf"[-+]?(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?\.inf|\.nan")
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "seq", "map")}


def parse_yaml(text: Text) -> tuple[Any, Outline]:
    try:
        with warnings.catch_warnings(action="ignore"):
            builder = _Builder(text)
            return builder.document(), builder.outline
    except InputError:
        raise
    except MarkedYAMLError as error:
        raise _syntax_error(text, error) from None
    except ReaderError as error:
        line = text.content.count("\n", 0, error.position) + 1
        raise text.error(line, f"holds the control character U+{error.character:04X}; remove it") from None
    except (YAMLError, AssertionError, ValueError, OverflowError) as error:  # from bad directives and escapes
        raise text.error(None, f"is not valid YAML: {error}") from None


def _syntax_error(text: Text, error: MarkedYAMLError) -> InputError:
    line = (error.problem_mark or error.context_mark).line + 1
    if "'\\t'" in str(error.problem):
        return text.error(line, "YAML does not allow a tab here; use spaces")
    context = f" ({error.context} from line {error.context_mark.line + 1})" if error.context_mark else ""
    return text.error(line, f"is not valid YAML: {error.problem}{context}; check indentation, brackets and quotes")


def _resolved(word: str) -> Any:
    """The value of an unquoted scalar. `010` is ten, `1e6` is a number, and `no` and dates are text."""
    if word.lower() in _WORDS:
        return _WORDS[word.lower()]
    if _INTEGER.fullmatch(word):
        return int(word)
    if _PREFIXED_INTEGER.fullmatch(word):
        return int(word, 0)
    if _FLOAT.fullmatch(word):
        return float(word)
    if _NOT_FINITE.fullmatch(word.lower()):
        return float(word.replace(".", ""))
    return word


class _Builder:
    def __init__(self, text: Text) -> None:
        self.outline = Outline(text)
        self.events: Iterator[Any] = YAML(typ="safe", pure=True).parse(text.content)
        self.anchors: dict[str, Any] = {}
        self.aliased = 0

    def document(self) -> Any:
        next(self.events)
        if isinstance(next(self.events), events.StreamEndEvent):
            return None
        value = self.value(next(self.events), ())
        for event in self.events:
            is_empty = isinstance(event, events.ScalarEvent) and not event.value
            if isinstance(event, events.NodeEvent) and not is_empty:
                raise self.error(event, (), "holds a second document after '---'; keep one job in each file")
        return value

    def value(self, event: Any, keys: Keys) -> Any:
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.error(event, keys, f"the alias *{event.anchor} needs a complete &{event.anchor} before it")
            return self.copy(self.anchors[event.anchor], event, keys)
        if event.tag and event.tag not in _TAGS:
            raise self.error(event, keys, f"the tag {shown(event.tag)} is not supported; write a plain value")
        value: Any
        if isinstance(event, events.MappingStartEvent):
            value = self.mapping(keys)
        elif isinstance(event, events.SequenceStartEvent):
            value = self.sequence(keys)
        else:
            value = self.scalar(event, keys)
        if event.anchor:
            self.anchors[event.anchor] = value
        return value

    def scalar(self, event: Any, keys: Keys) -> Any:
        is_text = event.tag.endswith(":str") if event.tag else bool(event.style)
        try:
            return str(event.value) if is_text else _resolved(event.value)
        except ValueError:
            raise self.error(event, keys, "the number has too many digits; shorten it") from None

    def sequence(self, keys: Keys) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self.events), events.SequenceEndEvent):
            self.outline.define((*keys, len(items)), event.start_mark.line + 1)
            items.append(self.value(event, (*keys, len(items))))
        return items

    def mapping(self, keys: Keys) -> dict[Any, Any]:
        entries: dict[Any, Any] = {}
        while not isinstance(event := next(self.events), events.MappingEndEvent):
            if not isinstance(event, events.ScalarEvent):
                raise self.error(event, keys, "a key must be a plain name, not a list, a mapping or an alias")
            key = self.value(event, keys)
            self.outline.define((*keys, key), event.start_mark.line + 1)
            entries[key] = self.value(next(self.events), (*keys, key))
            if key == "<<":
                merged = entries.pop(key)
                for defaults in merged if isinstance(merged, list) else [merged]:
                    if not isinstance(defaults, dict):
                        raise self.error(event, keys, "'<<' merges mappings only; give it an alias of a mapping")
                    entries = defaults | entries
        return entries

    def copy(self, value: Any, alias: Any, keys: Keys) -> Any:
        """Expand an alias, so that a later change to one place leaves the other alone."""
        self.aliased += 1
        if self.aliased > MAX_ALIASED_VALUES:
            raise self.error(alias, keys[:1], f"aliases expand to over {MAX_ALIASED_VALUES:,} values; use fewer")
        if not isinstance(value, dict | list):
            return value
        copied = {}
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            self.outline.define((*keys, key), alias.start_mark.line + 1)
            copied[key] = self.copy(item, alias, (*keys, key))
        return copied if isinstance(value, dict) else list(copied.values())

    def error(self, event: Any, keys: Keys, problem: str) -> InputError:
        return self.outline.text.error(event.start_mark.line + 1, f"{dotted(keys)}: {problem}" if keys else problem)
