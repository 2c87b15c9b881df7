"""Tuning Hamiltonian Monte Carlo.

`dt` follows the acceptance from window to window. At the end of each epoch the mass is estimated
afresh, and so is the *friction*, the rate at which the momentum is forgotten. Too much of it makes
the slowest mode diffuse, and too little leaves the energy to change slowly: the best lets the
momentum last a fixed share of the time for an independent sample. `leapfrog` and `persistence`
follow from the friction.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from latticemc.arrays import Array, Floats
from latticemc.core.tuning import WINDOWS_IN_EPOCH, StepSearch, rounded, window_length
from molecular.hamiltonian import mass as masses
from molecular.hamiltonian.epochs import Scatter, SlowModes
from molecular.hamiltonian.setup import Setup
from molecular.kernels.lanes import Lanes
from molecular.tuning import StepTuning

BEST_ACCEPTANCE = 0.85
MEMORY = 0.35  # of the momentum, in times for an independent sample
LEAST_FRICTION = 0.2  # times the slowest frequency. Below, crossing a barrier gets no easier
TRAJECTORY = 0.3  # its time, in those of the momentum's memory
LONGEST_TRAJECTORY = 1.3  # likewise, where no momentum is kept
SHORTEST_TRAJECTORY = 0.05  # likewise, for the sake of which it may take more than the usual steps
FEWEST_STEPS, USUAL_STEPS, MOST_STEPS = 3, 30, 1000
SMOOTH = 0.3  # ω dt. If dt is tuned to less, then walls or jumps limit it, and not curvature
SLIDE = 0.5  # of the level, in units of the momentum that is lost, where that is little
MOST_DENSE_BY_DEFAULT = 128  # coordinates
MOST_DENSE_ENTRIES = 1 << 22  # of all chains
SNAPSHOT_DOUBLES = 4096
MOST_SNAPSHOTS = 32


class Settings(NamedTuple):
    dt: float
    leapfrog: float
    persistence: float
    mass: Floats

    def apply(self, stepper: Any, lanes: Lanes | None = None) -> None:
        """Given `lanes`, set the mass too."""
        slide = 2 * (1 - self.persistence) * (1 - (1 - SLIDE) * self.persistence)
        stepper.set_trajectory(self.dt, self.leapfrog, self.persistence, slide)
        if lanes:
            stepper.set_mass(*masses.for_kernel(self.mass, lanes))


class HmcTuning(StepTuning):
    """Changes the `keys` of the settings, and no others. `kind` is that of the mass, if given."""

    def __init__(
        self,
        keys: list[str],
        settings: Settings,
        kind: object,
        stepper: Any,
        setup: Setup,
        chance: Floats,
    ) -> None:
        group, space, here = setup.group, setup.space, setup.here
        chains, d = group.lanes.chains, space.dimension
        widest = space.widest / math.sqrt(space.temperature)
        search = StepSearch(settings.dt, BEST_ACCEPTANCE, widest)
        sources = [chance, here.totals, here.x, here.gradient]
        snapshots = min(MOST_SNAPSHOTS, 1 << (SNAPSHOT_DOUBLES // d | 1).bit_length() - 1)
        super().__init__("dt", search, stepper, group.lanes, group.counters[0], sources, snapshots)
        self._keys, self._space, self._totals = keys, space, len(here.totals)
        self._insists_on_dense = kind == "dense"
        is_small = d <= MOST_DENSE_BY_DEFAULT and group.chains_in_all * d * d <= MOST_DENSE_ENTRIES
        has_covariance = d > 1 and not (space.periods or space.diameter)
        self._may_be_dense = kind == "dense" or (kind is None and is_small and has_covariance)
        self._settings = settings._replace(mass=self._as_stored(settings.mass))
        self._positions, self._gradients = (Scatter(chains, d, self._may_be_dense) for _ in "xg")
        followed = np.equal(space.periods or np.zeros(d), 0) & (space.diameter is None)
        self._slow = SlowModes(chains, self._totals, followed)
        self._slow.direction /= math.sqrt(d)
        # The friction, or 0 while none is known; and whether this epoch gathers covariances.
        self._plan = np.tile([0.0, self._insists_on_dense], (chains, 1))

    def values(self) -> dict[str, Array | float]:
        return {key: getattr(self._settings, key) for key in self._keys}

    def use(self, values: Mapping[str, Any]) -> None:
        self._settings = self._settings._replace(**values)
        self.search.step = float(self._settings.dt)
        self._settings.apply(self.stepper, self.lanes if "mass" in values else None)

    def gathered(self) -> dict[str, Array]:
        parts = {"positions": self._positions, "gradients": self._gradients, "slow": self._slow}
        own = {
            f"{part}_{name}": values
            for part, holder in parts.items()
            for name, values in vars(holder).items()
            if not name.startswith("_")
        }
        return super().gathered() | own | {"plan": self._plan}

    def learn(self, steps: int) -> None:
        window, draws = self.window % WINDOWS_IN_EPOCH, min(steps, len(self.snapshots))
        chance, mean_totals, mean_x, _ = self._unpacked(self.sums[1:] / steps)
        _, totals, x, gradients = self._unpacked(self.snapshots[:draws])
        self._slow.add(window, (mean_x, mean_totals), (x, totals))
        self._positions.add(x, not window, self._plan[0, 1])
        self._gradients.add(gradients, not window, self._plan[0, 1])
        found: dict[str, Any] = {}
        if "dt" in self._keys:
            found["dt"] = self.search.update(max(chance.mean(), 0))
        if window == WINDOWS_IN_EPOCH - 1:
            found |= self._from_epoch(draws * WINDOWS_IN_EPOCH)
        now = self._settings._replace(**{k: v for k, v in found.items() if k in self._keys})
        if friction := self._plan[0, 0]:
            found["persistence"] = 1 - rounded(-math.expm1(-friction * now.leapfrog * now.dt))
            found["persistence"] = round(min(found["persistence"], 0.999), 6)
        self.use({key: value for key, value in found.items() if key in self._keys})

    def _unpacked(self, rows: Floats) -> tuple[Floats, ...]:
        """Return the chance, totals, positions and gradients, each with the chain first."""
        lanes, first = self.lanes, 1 + self._totals
        numbers = np.moveaxis(rows[..., :first, : lanes.chains], -1, 0)
        vectors = rows[..., first : first + lanes.rows, :], rows[..., first + lanes.rows :, :]
        x, gradients = (lanes.by_chain(one)[..., : lanes.dimension] for one in vectors)
        return numbers[..., 0], numbers[..., 1:], x, gradients

    def _from_epoch(self, draws: int) -> dict[str, Any]:
        now, temperature = self._settings, self._space.temperature
        positions, gradients = self._positions.variances(draws), self._gradients.variances(draws)
        if not positions.any():
            return {}
        friction = self._friction()
        frequencies = np.square(gradients / temperature / masses.diagonal(now.mass)).sum() ** 0.25
        mass = self._mass(positions, gradients, draws) if "mass" in self._keys else now.mass
        self._slow.turn(mass)
        steps_in_memory = 1 / (friction * now.dt)
        is_stiff = steps_in_memory > 3 * self._cost_of_dense() or masses.is_dense(mass)
        self._plan[:] = friction, self._insists_on_dense or (self._may_be_dense and is_stiff)
        leapfrog = self._leapfrog(steps_in_memory)
        if "dt" in self._keys and not self._space.diameter:
            leapfrog = min(leapfrog, now.leapfrog * frequencies * now.dt / SMOOTH)
        return {
            "mass": mass,
            "leapfrog": rounded(max(FEWEST_STEPS, min(leapfrog, 4 * now.leapfrog))),
        }

    def _friction(self) -> float:
        now, space = self._settings, self._space
        steps = max(1, self._slow.windows_per_sample() * window_length(self.window))
        wanted = 1 / (MEMORY * steps * now.leapfrog * now.dt)
        width = space.diameter or math.sqrt(self._slow.variances()[0]) or space.widest / 6
        before = self._plan[0, 0] or wanted
        least = LEAST_FRICTION * math.sqrt(space.temperature) / width
        return max(math.sqrt(before * wanted), min(least, 1 / now.dt))

    def _leapfrog(self, steps_in_memory: float) -> float:
        if "persistence" in self._keys:
            wanted = min(TRAJECTORY * steps_in_memory, USUAL_STEPS)
            return min(max(wanted, SHORTEST_TRAJECTORY * steps_in_memory), MOST_STEPS)
        share = -math.log(max(self._settings.persistence, math.exp(-LONGEST_TRAJECTORY)))
        return min(share * steps_in_memory, MOST_STEPS)

    def _cost_of_dense(self) -> float:
        """Guess by what factor a dense mass slows a step down."""
        return 1.5 + self._space.dimension / 12

    def _mass(self, positions: Floats, gradients: Floats, draws: int) -> Floats:
        space, before = self._space, self._settings.mass
        guess = masses.diagonal_estimate(positions, gradients, space)
        if not (np.isfinite(guess) & (guess > 0)).all():
            return before
        if self._plan[0, 1] and draws * self.lanes.chains >= 2 * space.dimension + 8:
            covariances = self._positions.covariance(draws), self._gradients.covariance(draws)
            dense = masses.dense_estimate(*covariances, guess, space)
            if masses.is_usable(dense) and (self._insists_on_dense or self._pays(dense, guess)):
                return masses.normalised(dense, dense)
        hessian = np.maximum(guess, gradients / space.temperature)
        return self._as_stored(masses.normalised(guess, hessian))

    def _pays(self, dense: Floats, diagonal: Floats) -> bool:
        """The steps for an independent sample go as the ratio of the extreme frequencies."""
        squares = np.linalg.eigvalsh(dense / np.sqrt(diagonal) / np.sqrt(diagonal)[:, None])
        return bool(squares[-1] > squares[0] * (1.5 * self._cost_of_dense()) ** 2)

    def _as_stored(self, mass: Floats) -> Floats:
        """All chains store a mass of one shape."""
        return np.diag(mass) if self._may_be_dense and mass.ndim == 1 else mass
