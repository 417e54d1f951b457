"""A part of the job whose kinds are not known until the job is read, since a plug-in may add some."""

import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, reduce
from typing import Annotated, Any

from pydantic import Field, TypeAdapter
from pydantic_core import core_schema


@dataclass(frozen=True)
class OneOf:
    """An annotation. The value is validated as the one of these classes that its `kind` names."""

    kinds: Callable[[], Iterable[type]]

    @property
    def union(self) -> Any:
        return _union(tuple(self.kinds()))

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        def validate(value: Any, info: Any) -> Any:
            return _adapter(tuple(self.kinds())).validate_python(value, context=info.context)

        as_it_is = core_schema.simple_ser_schema("any")
        return core_schema.with_info_plain_validator_function(validate, serialization=as_it_is)


def _union(kinds: tuple[type, ...]) -> Any:
    return Annotated[reduce(operator.or_, kinds), Field(discriminator="kind")]


@cache
def _adapter(kinds: tuple[type, ...]) -> TypeAdapter[Any]:
    return TypeAdapter(_union(kinds))
