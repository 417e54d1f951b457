"""Runs and compiles a user's own functions, and explains their faults by line and by point."""

import hashlib
import math
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

from sym_dist.arrays import Floats
from sym_dist.errors import InputError
from sym_dist.kernels import blends
from sym_dist.kernels.callbacks import Compiled, Interpreted, NoResult, compile_lazily
from sym_dist.models.custom.assembly import Assembly
from sym_dist.models.custom.capture import captured_arrays, detach, plain_function
from sym_dist.models.custom.definition import GRADIENT, LIKELIHOOD, MODE, PRIOR, ROLES, TARGET_ROLE, TILT, Definition
from sym_dist.models.custom.identity import UnidentifiedError, surroundings
from sym_dist.models.custom.program import Program, show

PYTHON_CALL, PYTHON_STEP = 4000, 60
"""Nanoseconds to get from a kernel into Python, and for each line that runs there or function that is called."""
USUAL_BATCH = 64


class Functions(Program):
    def __init__(self, model: Definition) -> None:
        self._code, self._dimension, self.batched = model.code, model.dimension, model.batched
        self._seconds = model.seconds_per_call
        data = {name: values.copy() if values.ndim else values.item() for name, values in model.data.items()}
        for values in data.values():
            if isinstance(values, np.ndarray):
                values.flags.writeable = False
        self._assembly = Assembly(model.parameters, data)
        defined = self._code.run() if self._code.file else {}
        functions = {role: self._find(item, defined) for role, item in self._code.functions.items()}
        self._terms = {role: [function] for role, function in functions.items() if role != LIKELIHOOD}
        if LIKELIHOOD in functions:
            self._terms[TARGET_ROLE] = [functions[PRIOR], functions[LIKELIHOOD]]
        self.roles = tuple(self._terms)
        self._reasons: dict[str, str] = {}
        self._shapes: dict[str, tuple[int, ...]] = {}
        self._in_python: list[Interpreted] = []
        self._callback, self._plain, self._cost = cache(self._compile), cache(self._interpret), cache(self._guess_cost)
        self._batched = cache(lambda role: self._assembly.join_batched(self._terms[role], jacobian=True))
        try:
            self.surroundings = surroundings(functions.values(), self._code.file)
        except UnidentifiedError as error:
            self.unidentified = str(error)
            return
        digest = hashlib.sha256(f"{self._code.file} {self.surroundings} {self._seconds}".encode())
        for name, array in model.arrays().items():
            if name != "modes":
                digest.update(f"{name} {array.dtype} {array.shape}".encode() + array.tobytes())
        self.key = digest.hexdigest()

    def address(self, role: str) -> int:
        return self._callback(role).address

    def nanoseconds(self, role: str, typical: Floats) -> float:
        return self._cost(role, tuple(typical))

    @property
    def is_slow(self) -> bool:
        return self._seconds >= 1e-4 if self._seconds else not self.batched and self._is_plain(TARGET_ROLE)

    def batch(self, role: str, points: Floats) -> Floats:
        try:
            with np.errstate(all="ignore"):
                return self._batched(role)(points)
        except Exception as error:
            mend = "with model.batched it takes many points, along the first axis, and gives a number for each"
            name = self._terms[role][-1].__name__
            raise self._code.raised(error, f"{name} raised {type(error).__name__} ({error}); {mend}") from None

    def measure(self, role: str, points: Floats, typical: Floats) -> Floats:
        callback = self._callback(role)
        if isinstance(callback, Compiled) and not callback.gives_array:
            return blends.numbers(points, callback.address)
        if role not in self._shapes:
            try:
                with np.errstate(all="ignore"):
                    self._shapes[role] = np.shape(self._plain(role)(typical.copy()))
            except Exception:
                raise self.fault(role, typical, "an observable must be finite wherever log_density is") from None
        with np.errstate(all="ignore"):
            values = blends.fill(points, callback.address, math.prod(self._shapes[role]))
        self.pass_on()
        return values.reshape(len(points), *self._shapes[role])

    def values(self, points: Floats) -> Floats:
        return self._assembly.constrain(points)[0]

    def pass_on(self) -> None:
        for callback in self._in_python:
            callback.pass_on()

    def notes(self, typical: Floats) -> tuple[str, ...]:
        return tuple(
            f"{self._terms[role][-1].__name__} runs as plain Python, which is often 100 times slower, since Numba "
            f"cannot compile it ({reason}). The budget takes a call to last "
            f"{self.nanoseconds(role, typical) / 1e9:.1g} s; see model.seconds_per_call and model.batched."
            for role in self.roles
            if role != PRIOR and self._is_plain(role) and (reason := self._reasons.get(role))
        )

    def fault(self, role: str, point: Floats, mend: str) -> InputError:
        """Python, unlike compiled code, can tell the line."""
        named = self._assembly.named(point) or {"x": point}
        at = "at " + ", ".join(f"{name} = {show(values)}" for name, values in named.items())
        for function in self._terms[role]:
            name, alone = function.__name__, self._joint(role, [function])
            try:
                with np.errstate(all="ignore", invalid="raise"):
                    value = alone(point.copy())
            except FloatingPointError as error:
                return self._code.raised(error, f"{name} gave NaN ({error}) {at}; {mend}")
            except Exception as error:
                sizes = "model.parameters" if self._assembly.size else "model.dimension"
                mend = f"check {sizes} and the data's shapes" if isinstance(error, IndexError) else mend
                return self._code.raised(error, f"{name} raised {type(error).__name__} ({error}) {at}; {mend}")
            array = np.asarray(value)
            if array.dtype.kind not in "biuf" or (array.size != 1 and role in ROLES and role != GRADIENT):
                return self._about(function, f"must return one real number on every branch, not {value!r} {at}")
            if not np.isfinite(array).all():
                break
        return self._about(function, f"gave {str(array).replace('nan', 'NaN')} {at}; {mend}")

    def _is_plain(self, role: str) -> bool:
        return isinstance(self._callback(role), Interpreted)

    def _is_batched(self, role: str) -> bool:
        return self.batched and role in (TARGET_ROLE, PRIOR)

    def _joint(self, role: str, terms: list[FunctionType], **options: Any) -> Callable[[Floats], Any]:
        if self._is_batched(role):
            joint = self._assembly.join_batched(terms, jacobian=True)
            return lambda x: joint(x[None])[0]
        jacobian = role in (TARGET_ROLE, PRIOR, TILT)
        return self._assembly.join(terms, jacobian=jacobian, gradient=role == GRADIENT, **options)

    def _interpret(self, role: str) -> Callable[[Floats], Any]:
        return self._joint(role, self._terms[role])

    def _compile(self, role: str) -> Compiled | Interpreted:
        terms, prepare = self._terms[role], partial(detach, wrap=compile_lazily)
        try:
            if not self._is_batched(role):
                if len(terms) == 1 and not self._assembly.size:  # then a joint would only add to the wait
                    compiled = Compiled(prepare(terms[0]), tuple(self._assembly.constants(terms[0]).values()))
                else:
                    compiled = Compiled(compile_lazily(self._joint(role, terms, prepare=prepare)))
                if role in ROLES and role != MODE and compiled.gives_array != (role == GRADIENT):
                    raise TypeError(f"it returns {'an' if compiled.gives_array else 'no'} array")
                return compiled
        except NoResult:
            raise self._about(terms[-1], "must return one real number on every branch, not None") from None
        except Exception as error:  # not all that Numba raises about code is a NumbaError
            self._reasons[role] = self._reason(error)
        self._in_python.append(Interpreted(self._plain(role)))
        return self._in_python[-1]

    def _reason(self, error: Exception) -> str:
        report = re.sub(r"\x1b\[[\d;]*m", "", str(error))
        lines = [line.strip() for line in report.splitlines() if line.strip() and not line.startswith("Failed in")]
        reason = " ".join(lines[:2] if lines and lines[0].endswith(":") else lines[:1]).split(" Raised from")[0]
        reason = re.sub(r" at 0x\w+| from '[^']*'", "", reason)[:200].rstrip(".") or type(error).__name__
        # Numba names the innermost place first, by a path that it may have shortened.
        files = {Path(file).name for file in self._code.lines}
        places = ((Path(path).name, line) for path, line in re.findall(r'File "(.+?)", line (\d+)', report))
        return next((f"{name}:{line}: {reason}" for name, line in places if name in files), reason)

    def _guess_cost(self, role: str, typical: tuple[float, ...]) -> float:
        """From how many numbers a call has at hand, and how many steps it takes if it runs in Python."""
        if self._seconds and role in (TARGET_ROLE, GRADIENT):
            return 1e9 * self._seconds
        inputs = [
            item for f in self._terms[role] for item in (*self._assembly.constants(f).values(), *captured_arrays(f))
        ]
        cost = 15 + 2 * self._dimension + 15 * sum(values.size for values in inputs if isinstance(values, np.ndarray))
        if not self._is_plain(role):
            return cost
        steps = _steps(lambda: self._plain(role)(np.array(typical)))
        return cost + 2 ** round(math.log2(PYTHON_CALL + PYTHON_STEP * steps)) / (USUAL_BATCH if self.batched else 1)

    def _find(self, item: str | FunctionType, defined: dict[str, Any]) -> FunctionType:
        function = plain_function(defined.get(item) if isinstance(item, str) else item)
        if function is None:
            raise InputError(f"{self._code.file}: defines no function {item}; add `def {item}(x):`")
        try:
            self._assembly.constants(function)
        except ValueError as error:
            raise self._about(function, str(error)) from None
        return function

    def _about(self, function: FunctionType, problem: str) -> InputError:
        code = function.__code__
        return self._code.error(code.co_filename, code.co_firstlineno, f"{function.__name__} {problem}")


def _steps(action: Callable[[], object]) -> int:
    """The lines and calls that Python runs for an action, once the first time has filled any caches."""
    count = 0

    def step(*_: Any) -> Any:
        nonlocal count
        count += 1
        return step

    tracer = sys.gettrace()
    with suppress(Exception), np.errstate(all="ignore"):
        action()
        sys.settrace(step)
        try:
            action()
        finally:
            sys.settrace(tracer)
    return count
