"""The warm-up of a group of chains, which tune their sampler together.

The groups are the same however the work is spread, and all that a window has gathered is in the
state. So neither workers nor interruptions change what is chosen.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from latticemc.arrays import Array, Floats
from latticemc.core.tuning import TUNED, StepSearch, window_length
from molecular.kernels._stepper import Stepper
from molecular.kernels._watch import Watch
from molecular.kernels.lanes import Lanes

UNDER_WAY = "tuning_"  # in a state, before what only the warm-up needs


class StepTuning:
    """Tunes the one `key` that the stepper's `set_step` takes. A subclass may tune more."""

    def __init__(
        self,
        key: str,
        search: StepSearch,
        stepper: Stepper,
        lanes: Lanes,
        accepted: Floats,
        sources: Sequence[Floats] = (),
        most_snapshots: int = 1,
    ) -> None:
        self.search, self.stepper, self.lanes, self.window = search, stepper, lanes, 0
        self._key, rows = key, sum(map(len, sources))
        self.sums = lanes.numbers(1 + rows)
        self.snapshots = lanes.numbers(most_snapshots * rows).reshape(
            most_snapshots, rows, lanes.width
        )
        self._watch = Watch(accepted, sources, self.sums, self.snapshots, self._window_ends)
        self._begin_window()
        stepper.watch = self._watch

    def values(self) -> dict[str, Array | float]:
        """Return what has been chosen so far."""
        return {self._key: self.search.step}

    def use(self, values: Mapping[str, Array | float]) -> None:
        self.search.step = float(values[self._key])
        self.stepper.set_step(self.search.step)

    def learn(self, steps: int) -> None:
        """Take in a window of so many steps."""
        acceptance = self.sums[0, : self.lanes.chains].mean() / steps
        self.stepper.set_step(self.search.update(acceptance))

    def gathered(self) -> dict[str, Array]:
        """Return views, with the chain first, of all that must outlast an interruption."""
        return {
            "sums": self.lanes.by_chain(self.sums),
            "snapshots": self.lanes.by_chain(self.snapshots),
        }

    def finish(self) -> None:
        self.stepper.watch = None

    @property
    def state(self) -> dict[str, Array]:
        def for_each(value: Array | float | list[float]) -> Array:
            return np.repeat(np.array(value, float)[None], self.lanes.chains, axis=0)

        state = {TUNED + key: for_each(value) for key, value in self.values().items()}
        if self.stepper.watch is None:
            return state
        place = [self.window, self._watch.left, self.search.turns, self.search.streak]
        own = {name: values.copy() for name, values in self.gathered().items() if values.size}
        return state | {UNDER_WAY + k: v for k, v in (own | {"place": for_each(place)}).items()}

    def restore(self, state: Mapping[str, Array]) -> None:
        if UNDER_WAY + "place" in state:
            window, left, self.search.turns, self.search.streak = state[UNDER_WAY + "place"][0]
            self.window, self.stepper.watch = int(window), self._watch
            self._begin_window()
            self._watch.left = int(left)
            for name, values in self.gathered().items():
                values[:] = state[UNDER_WAY + name] if values.size else 0
        else:
            self.finish()
        self.use({key: state[TUNED + key][0] for key in self.values()})

    def _window_ends(self) -> None:
        with np.errstate(all="ignore"):
            self.learn(window_length(self.window))
        self.window += 1
        self._begin_window()

    def _begin_window(self) -> None:
        self.sums[:] = 0
        self._watch.left = window_length(self.window)
        self._watch.stride = max(1, self._watch.left // len(self.snapshots))
