"""Whether two runs of a user's code are runs of the same model.

A job's text says most of that. This module looks at the rest: what the functions refer to once their file has run. Some
things have no content to look at, such as machine code behind a pointer. A model that uses one is *unidentified*, and
neither its compiled code nor its run is ever taken up again.
"""

import enum
import hashlib
import importlib.util
import inspect
import re
import sys
from collections.abc import Iterable, Iterator
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import Any

import numpy as np

from sym_dist.models.custom.capture import attributes, family, helper_of, imports, is_installed, references, transcript

READERS = re.compile(
    r"open|load(s|txt|mat)?|genfromtxt|fromfile|memmap|read_[a-z]+|environ|getenv|getattr|globals|vars|eval|exec"
    r"|__import__|import_module"
)
"""Names by which plain Python fetches, as it runs, something that is not among the values it refers to."""


class UnidentifiedError(Exception):
    """The message is the name of what cannot be identified."""


def surroundings(functions: Iterable[FunctionType], file: str) -> str:
    """A digest of what the functions take from outside the text of `file`."""
    digest, members = hashlib.sha256(), list(functions)
    transcribed = [] if file else [helper for function in members for helper in family(function)]

    def parts(name: str, value: Any, used: list[str], within: tuple[ModuleType, ...] = ()) -> Iterator[bytes]:
        # Helpers are compiled afresh if they are called by their own name. Others keep what they were compiled with.
        source = helper_of(value) or _compiled_from(value)
        if source and ((helper_of(value) and not within) or source.__code__.co_filename == file):
            members.extend([source] * (source not in members))
        elif isinstance(value, ModuleType):
            for key in (key for key in used if key in vars(value) and value not in within):
                yield from parts(f"{name}.{key}", vars(value)[key], used, (*within, value))
        elif isinstance(value, tuple | list | dict):
            for item in value.items() if isinstance(value, dict) else value:
                yield from parts(name, item, used, within)
        elif (content := content_of(value)) is not None:
            yield name.encode() + content
        elif _is_frozen_distribution(value):
            yield from parts(name, (value.dist.name, value.args, value.kwds), used, within)
        elif not _is_a_librarys(value):
            raise UnidentifiedError(name)

    for member in members:
        for name in (*filter(READERS.fullmatch, attributes(member)), *filter(_is_the_users, imports(member))):
            raise UnidentifiedError(name)
        if member.__code__.co_filename != file and member not in transcribed:
            digest.update(transcript(member).encode())
        for name, value in [
            *references(member),
            (member.__name__, member.__defaults__),
            *(member.__kwdefaults__ or {}).items(),
        ]:
            digest.update(b"".join(parts(name, value, attributes(member))))
    return digest.hexdigest()


def _compiled_from(value: Any) -> FunctionType | None:
    """The function behind `numba.vectorize`, `guvectorize` or `cfunc`, or behind a transformation of JAX's."""
    if type(value).__module__.startswith("jax") or isinstance(value, FunctionType):
        return helper_of(inspect.unwrap(value)) if callable(value) else None
    if not type(value).__module__.startswith("numba."):
        return None
    holder = getattr(value, "_dispatcher", None) or getattr(value, "gufunc_builder", None)
    return helper_of(getattr(holder, "py_func", None) or getattr(value, "_pyfunc", None))


def content_of(value: Any) -> bytes | None:
    """Floats lose their last bits, which a file that computes them gets differently on different CPUs."""
    if isinstance(value, float | np.ndarray | np.generic) or hasattr(type(value), "__dlpack__"):
        array = np.asarray(value)
        if array.dtype.kind == "f":
            mantissas, exponents = np.frexp(array)
            array = np.ldexp(np.round(mantissas.astype(float) * 2.0**36), exponents - 36)
        return None if array.dtype.hasobject else repr(array.shape).encode() + array.tobytes()
    if isinstance(value, enum.EnumType):
        return repr(list(value)).encode()
    if isinstance(value, type) and issubclass(value, tuple):  # a named tuple
        return repr(getattr(value, "_fields", ())).encode()
    plain = int | complex | str | bytes | range | slice | enum.Enum | np.dtype | None
    return repr(value).encode() if isinstance(value, plain) else None


def _is_the_users(module: str) -> bool:
    found = importlib.util.find_spec(module.partition(".")[0]) if module else None
    if found is None or found.origin in ("built-in", "frozen"):
        return found is None
    stand_in = ModuleType(module)
    stand_in.__file__ = found.origin
    return not is_installed(stand_in)


def _is_frozen_distribution(value: Any) -> bool:
    """As `scipy.stats.norm(0, 1)` is. It holds its own copy of the family."""
    if not type(value).__module__.startswith("scipy.stats") or not hasattr(value, "kwds"):
        return False
    return type(getattr(sys.modules["scipy.stats"], str(value.dist.name), None)) is type(value.dist)


def _is_a_librarys(value: Any) -> bool:
    """Whether an installed package holds it under its own name, or it is one of Numba's types."""
    if isinstance(value, BuiltinFunctionType) or type(value).__module__.startswith("numba.core.types"):
        return True
    maker = sys.modules.get(type(value).__module__)
    if maker and is_installed(maker) and callable(value) and any(item is value for item in vars(maker).values()):
        return True  # as `scipy.stats.norm` is, which has no name
    homes = (sys.modules.get(str(name)) for name in (getattr(value, "__module__", None), "numpy", "scipy.special"))
    name = str(getattr(value, "__name__", ""))
    return any(home and is_installed(home) and getattr(home, name, None) is value for home in homes)
