"""Job files in YAML, TOML or JSON, as plain values that remember their lines."""

import datetime
import json
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from sym_dist.errors import InputError
from sym_dist.formats.files import MIB, suffix_of
from sym_dist.formats.jobs.outline import Keys, Outline, dotted, scan
from sym_dist.formats.jobs.yaml_values import parse_yaml
from sym_dist.formats.text import LEGACY, Text, read_text, shown

MAX_JOB_BYTES = 1 * MIB

# Text pasted from a web page has no-break spaces in its indentation and after its keys.
_LAYOUT = re.compile(r"(?:^|(?<=[:=,-]))[ \xa0]+|\xa0(?==)", re.MULTILINE)


@dataclass(frozen=True)
class Document:
    data: dict[str, Any]
    lines: Mapping[Keys, int] = field(default_factory=dict, repr=False)

    def line(self, keys: tuple[str | int, ...]) -> int | None:
        """The line of the deepest of these nested keys and list indices that the file has."""
        while keys and keys not in self.lines:
            keys = keys[:-1]
        return self.lines.get(keys)


def read_document(path: Path) -> Document:
    text = read_text(path, MAX_JOB_BYTES)
    parse = PARSERS.get(suffix_of(path))
    if parse is None:
        raise text.error(None, "the name does not tell the job's format; end it in .yaml, .yml, .toml or .json")
    if not text.content.strip():
        raise text.error(None, "is empty; a job needs at least the key 'model'")
    text = replace(text, content=_LAYOUT.sub(lambda spaces: " " * len(spaces[0]), text.content))
    data, outline = parse(text)
    if outline.repeat:
        raise outline.repeat
    if not isinstance(data, dict):
        found = "only comments or null" if data is None else shown(data)
        raise text.error(1, f"a job is a mapping with keys such as 'model', but the file holds {found}")
    document = Document(data, outline.lines)
    if text.encoding == LEGACY:
        _refuse_guessed_letters(text, document, data, ())
    return document


def _refuse_guessed_letters(text: Text, document: Document, value: Any, keys: Keys) -> None:
    """A wrong guess at the code page is harmless in a comment, but in a value it could name another file."""
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            _refuse_guessed_letters(text, document, item, (*keys, key))
    elif isinstance(value, str) and not value.isascii():
        problem = f"{dotted(keys)} is in an unknown code page, and may or may not be {shown(value)}"
        raise text.error(document.line(keys), f"{problem}; save the file as UTF-8")


def parse_value(text: str) -> object:
    """Read one YAML value, such as the right side of `--set KEY=VALUE`."""
    source = _Argument(f"the value {shown(text)}", text)
    if len(text) > MAX_JOB_BYTES:
        raise source.error(None, f"is over the limit of {MAX_JOB_BYTES // MIB} MiB; shorten it")
    value, outline = parse_yaml(source)
    if outline.repeat:
        raise outline.repeat
    return value


class _Argument(Text):
    """Text from the command line, where a line number would only distract."""

    def error(self, line: int | None, problem: str) -> InputError:
        return super().error(None, problem)


def load_json(text: Text, **options: Any) -> Any:
    try:
        return json.loads(text.content, **options)
    except json.JSONDecodeError as error:
        problem = f"is not valid JSON at column {error.colno}: {error.msg.removesuffix(' at')}"
        mend = "save it as UTF-8" if text.encoding == LEGACY else "check for comments, single quotes and stray commas"
        raise text.error(error.lineno, f"{problem}; {mend}") from None
    except RecursionError:
        raise text.error(None, "nests too deeply; flatten it") from None
    except ValueError:
        raise _long_number_error(text) from None


def _parse_json(text: Text) -> tuple[Any, Outline]:
    return load_json(text), scan(text)


def _parse_toml(text: Text) -> tuple[Any, Outline]:
    outline = scan(text)  # first, because tomllib takes quadratic time over a deeply dotted key
    try:
        return _dates_as_text(tomllib.loads(text.content)), outline
    except tomllib.TOMLDecodeError as error:
        problem, _, place = str(error).rpartition(" (at ")
        if outline.repeat and problem.startswith(("Cannot", "Duplicate")):
            raise outline.repeat from None
        line = int(found[1]) if (found := re.match(r"line (\d+)", place)) else text.content.rstrip().count("\n") + 1
        raise text.error(line, f"is not valid TOML: {problem}; write key = value, with text in quotes") from None
    except RecursionError:
        raise text.error(None, "nests too deeply; flatten it") from None
    except ValueError:
        raise _long_number_error(text) from None


def _dates_as_text(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _dates_as_text(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_dates_as_text(item) for item in value]
    return value.isoformat() if isinstance(value, datetime.date | datetime.time) else value


def _long_number_error(text: Text) -> InputError:
    longest = max(re.finditer(r"[\d_]+", text.content), key=lambda digits: len(digits[0]))
    return text.error(text.content.count("\n", 0, longest.start()) + 1, "a number has too many digits; shorten it")


PARSERS = {".yaml": parse_yaml, ".yml": parse_yaml, ".toml": _parse_toml, ".json": _parse_json}
