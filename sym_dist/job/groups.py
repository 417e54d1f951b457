"""The two kinds of group that suit every model."""

from typing import Literal

from sym_dist.interfaces import Group, Model
from sym_dist.spec.base import GroupSpec, ModelSpec


class NoGroup(GroupSpec):
    """No symmetry. The path is then in temperature, unless the job says otherwise."""

    kind: Literal["none"]

    def build(self, spec: ModelSpec, model: Model) -> Group:
        return model.trivial_group()


class AutoGroup(NoGroup):
    """Let the pilot choose among the candidates that suit the model."""

    kind: Literal["auto"]  # type: ignore[assignment]


KINDS = [AutoGroup, NoGroup]
