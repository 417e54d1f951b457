"""The one seam between samplers and models.

A model and a group yield a `System`, which works on a batch of replicas at once. It knows three log densities:

    base        easy to draw from, with a known normalising constant: beta = 0
    reference   E_R(s), the mean of E(gs) over the group
    target      E(s)

A `Bridge` joins two of them by E_t = (1 - t) E_start + t E_end. Samplers see nothing else of a model.
"""

from typing import Literal, Protocol, TypeAlias

from numpy.random import Generator

from sym_dist.arrays import Array, Floats, Ints, Mask

States: TypeAlias = Array
"""A batch of replicas, in a layout that only its system knows. Samplers copy and store it, and never index it."""

End: TypeAlias = Literal["base", "reference", "target"]

MAX_IMAGES = 24
"""A larger group offers only this many fixed elements. After a random one, each still gives a fair image."""


class Bridge(Protocol):
    @property
    def flat(self) -> bool:
        """Whether both ends are the same log density, so that the gap is always zero."""

    @property
    def effort(self) -> float:
        """Rough cost of a site update, with 1 for the fastest kernel. Budgets use it in place of a clock."""

    def sweep(self, states: States, t: float | Floats, rng: Generator, times: int = 1, reverse: bool = False) -> None:
        """Update every site in place, leaving exp E_t invariant. `t` is one number, or one per replica.

        The sweep with `reverse` is the time reversal of the one without.
        """

    def gap(self, states: States) -> Floats:
        """E_end - E_start of each replica."""


class System(Protocol):
    @property
    def sites(self) -> int:
        """Site updates in one sweep of one replica."""

    @property
    def lanes(self) -> int:
        """Replicas in one vector. The size of every batch is a multiple of this."""

    @property
    def images(self) -> int:
        """How many fixed group elements `image` offers: the whole group when that is small."""

    @property
    def log_z_base(self) -> float:
        """The log of the base's normalising constant."""

    def bridge(self, start: End, end: End) -> Bridge: ...

    def random(self, count: int, rng: Generator) -> States:
        """Exact, independent draws from the base."""

    def ordered(self, count: int, rng: Generator) -> States:
        """A start as unlike `random` as can be: deep in one mode, the same for every replica."""

    def scramble(self, states: States, rng: Generator) -> States:
        """The image of each replica under its own uniformly random group element."""

    def jump(self, states: States, rng: Generator) -> States:
        """As `scramble`, but never by the identity unless that is all there is."""

    def image(self, states: States, which: Ints) -> States:
        """The image of each replica under the fixed element `which[replica]`, below `images`."""

    def copy(self, into: States, source: States, where: Mask) -> None:
        """Overwrite the chosen replicas of `into` with those of `source`."""

    def descend(self, states: States, parents: Ints) -> None:
        """Overwrite each replica with its parent. Every parent is its own parent."""

    def observe(self, states: States) -> dict[str, Array]:
        """`log_density` and the model's observables, by replica. A boolean one is an event, such as a mode."""

    def mode(self, states: States) -> Ints:
        """A small whole number that names the mode of each replica."""

    def site_values(self, states: States) -> Array:
        """[replica, feature]: the numbers whose means are the model's marginals."""

    def pack(self, states: States) -> Array:
        """[replica, byte]: the states as they are stored."""

    def rounding(self, states: States) -> float:
        """The most by which sweeps near these states err in a log density, beyond the rounding of a float64."""
