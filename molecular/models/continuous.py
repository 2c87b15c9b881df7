"""What a model in the continuum offers to the samplers that move through it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from latticemc.arrays import Array, Floats, spans
from latticemc.core.declaration import Declaration
from latticemc.core.model import Model
from latticemc.core.sampler import Needs
from latticemc.core.streams import Chains
from latticemc.errors import InputError
from molecular.kernels._routine import Routine
from molecular.kernels.lanes import Lanes

POSITION = "position"


@dataclass(frozen=True)
class Space:
    """Where the density exp(−V/T) lives."""

    shape: tuple[int, ...]
    """Of one chain's position: (dimension,), or (particles, dimension)."""
    temperature: float = 1.0
    periods: tuple[float, ...] | None = None
    """The samplers keep each coordinate in [0, period]; 0 leaves it free."""
    has_boundary: bool = False
    """Whether V is infinite outside some support."""
    longest_move: float = math.inf
    """A drift that carries one coordinate further in one step is a blow-up."""
    diameter: float | None = None
    """Of the particles, if the coordinates are theirs. Those are alike, and wander freely."""

    @property
    def dimension(self) -> int:
        return math.prod(self.shape)

    @property
    def widest(self) -> float:
        """No move needs to be longer, though on a flat landscape any would be accepted."""
        if self.periods and all(self.periods):
            return max(self.periods)
        return 1e3 * self.diameter if self.diameter else 1e30


class ContinuousModel(Model):
    """A model that the Langevin and the skipping samplers can sample.

    Its routines read positions from `x`, and write beside them; `Lanes` describes those arrays.
    A `Callback` makes a routine of any Python function.
    """

    totals: ClassVar[int] = 1
    """The rows that `routine` can write for `energy`: V, then the part of V that the jumps at a
    cut-off make up, and then whatever `observer_of_totals` needs."""

    def declare(self) -> Declaration:
        return Declaration(configuration=(POSITION,))

    def space(self) -> Space:
        raise NotImplementedError

    def first_positions(self, chains: Chains) -> Floats:
        """Return (chain, coordinate) values."""
        raise NotImplementedError

    def routine(
        self, lanes: Lanes, x: Floats, energy: Floats | None, gradient: Floats | None
    ) -> Routine:
        """Return what writes V, its gradient, or both. V is infinite outside the support."""
        raise NotImplementedError

    def routines(
        self, lanes: Lanes, x: Floats, energy: Floats, gradient: Floats
    ) -> tuple[Routine, Routine]:
        """Return what writes both, and what writes the gradient alone. They may share work."""
        return self.routine(lanes, x, energy, gradient), self.routine(lanes, x, None, gradient)

    def observer(self, lanes: Lanes, x: Floats, measurements: Floats) -> Routine:
        """Return what writes a row of `measurements` for each of the model's series."""
        raise NotImplementedError

    def observer_of_totals(
        self, lanes: Lanes, totals: Floats, measurements: Floats
    ) -> Routine | None:
        """Return an observer that spares an evaluation, if the series follow from the totals."""
        return None

    def inner_jump(self) -> str | None:
        """Name a place where V jumps, if one can be found. A cut-off does not count."""
        return None

    def cutoff_jump(self) -> float:
        """Return the energy that a pair of particles loses as it leaves the cut-off."""
        return 0.0

    def check(self, *, gradient: bool) -> None:
        """Raise InputError if no chain can start, under a sampler that may need the gradient."""

    def needs(self, chains: int) -> Needs:
        """The time is that of one gradient. By default all chains go together, as Python needs."""
        return Needs(chains, 1e-5 / chains, 200 * self.space().dimension)

    def team(self, chains: int) -> int:
        """Return how many chains, of so many in all, tune a sampler together."""
        return self.needs(chains).group

    def lane_groups(self, chains: int, total: int) -> list[Lanes]:
        """Cut a simulation's chains, of `total` in the point, into those for one kernel each."""
        return self._groups_of(chains, chains)

    def frame(self, positions: Floats) -> Mapping[str, Array]:
        """Return a frame of the trajectory, from positions in the shape of the space."""
        return {}

    def _candidates(self) -> list[Any]:
        kinds = ["hmc", "mala"] if self.has_gradient() else []
        kinds += ["random-walk"] * (self.space().dimension <= 10 or not kinds)
        if not self.space().has_boundary:
            return list(kinds)
        skipping = {"kind": "skipping", "sd": 1.0}  # which alone finds a support's other pieces
        return [{"kind": "cycle", "updates": [kind, skipping]} for kind in kinds]

    def has_gradient(self) -> bool:
        """Tell whether `routine` can write the gradient."""
        return True

    def as_written(self, points: Floats) -> Floats:
        """Return (point, coordinate) values in the variables that the user knows."""
        return points

    def from_written(self, points: Floats) -> Floats:
        """Undo `as_written`."""
        return points

    def energies(self, points: Array) -> Floats:
        """Return V at (point, coordinate) values."""
        return self._evaluate(points, gradient=False)[:, 0]

    def gradients(self, points: Array) -> Floats:
        """Return the gradient of V at (point, coordinate) values, in their shape."""
        return self._evaluate(points, gradient=True).reshape(np.shape(points))

    def _groups_of(self, size: int, chains: int) -> list[Lanes]:
        dimension = self.space().dimension
        return [Lanes(span.stop - span.start, dimension) for span in spans(chains, size)]

    def _evaluate(self, points: Array, gradient: bool) -> Floats:
        space, points = self.space(), np.asarray(points, float)
        if points.shape[1:] not in (space.shape, (space.dimension,)) or not len(points):
            wanted = ", ".join(map(str, space.shape))
            raise InputError(f"The points must have the shape (n, {wanted}), not {points.shape}.")
        found, first = [], 0
        for lanes in self.lane_groups(len(points), len(points)):
            x, out = lanes.vectors(), lanes.vectors() if gradient else lanes.numbers()
            lanes.put(x, points[first : first + lanes.chains].reshape(lanes.chains, -1))
            self.routine(lanes, x, *((None, out) if gradient else (out, None)))()
            found.append(lanes.view(out) if gradient else out.T[: lanes.chains])
            first += lanes.chains
        return np.concatenate(found)
