"""Points at which the probes work: evaluating a model there, and drawing more of a run's own."""

import numpy as np

from latticemc.arrays import Array, Floats, spans
from latticemc.core.audit import Probing
from latticemc.core.tuning import TUNED
from molecular.kernels._routine import Routine
from molecular.kernels.lanes import Lanes
from molecular.models import probing
from molecular.models.continuous import POSITION, ContinuousModel

MOST_SNAPSHOTS = 64
MOST_NUMBERS = 1 << 18


class Landscape:
    """Evaluates a model at (point, coordinate) values, `width` at a time."""

    def __init__(self, model: ContinuousModel, width: int) -> None:
        self._model, self.space = model, model.space()
        self.lanes: Lanes = model.lane_groups(width, width)[0]
        self.x = self.lanes.vectors()
        self._routines: dict[str, tuple[Routine, Floats]] = {}

    def energies(self, points: Floats) -> Floats:
        """Return V, which is infinite wherever it is not a finite number."""
        energies = self._evaluate("energy", points)[:, 0]
        return np.where(np.isfinite(energies), energies, np.inf)

    def gradients(self, points: Floats) -> Floats:
        return self._evaluate("gradient", points)

    def series(self, points: Floats) -> Floats:
        """Return (point, series) values."""
        return self._evaluate("series", points)

    def through(
        self, routine: Routine, out: Floats, points: Floats, vectors: bool = True
    ) -> Floats:
        """Return what a routine on `x` writes to `out` for each point."""
        lanes, points = self.lanes, probing.wrapped(points, self.space)
        found = np.empty((len(points), lanes.dimension if vectors else len(out)))
        for span in spans(len(points), lanes.chains):
            count = span.stop - span.start
            some = points[span]
            lanes.put(
                self.x,
                some if count == lanes.chains else np.resize(some, (lanes.chains, some.shape[1])),
            )
            try:
                routine()
            except Exception:  # a user's function may refuse points that no chain would reach
                out[:] = np.nan
            found[span] = (lanes.view(out) if vectors else out.T)[:count]
        return found

    def _evaluate(self, what: str, points: Floats) -> Floats:
        if what not in self._routines:
            model, lanes = self._model, self.lanes
            if what == "series":
                out = lanes.numbers(len(model.series()))
                routine = model.observer(lanes, self.x, out)
            elif what == "energy":
                routine = model.routine(lanes, self.x, out := lanes.numbers(), None)
            else:
                routine = model.routine(lanes, self.x, None, out := lanes.vectors())
            self._routines[what] = routine, out
        return self.through(*self._routines[what], points, what == "gradient")


def last_positions(probing: Probing) -> Floats:
    positions = probing.state[POSITION]
    assert isinstance(probing.model, ContinuousModel)
    return positions.reshape(-1, probing.model.space().dimension)


def typical_points(probing: Probing, cost: int) -> Floats:
    """Return points from the run's own distribution, by letting copies of some chains go on.

    Half of the budget is left for the caller, who spends `cost` steps on each point.
    """
    width, final = len(probing.chains), probing.state[POSITION]
    count = min(MOST_SNAPSHOTS, probing.steps // (2 * cost), MOST_NUMBERS // final[:width].size)
    points: list[Array] = [final[: max(width, width * count // 2)]]
    if count > 1:
        simulation = probing.sampler.simulation(probing.model, probing.chains)
        tuned = {name: values[:width] for name, values in probing.state.items() if TUNED in name}
        simulation.restore({**simulation.state, **tuned, POSITION: final[:width]})
        simulation.finish_warm_up()
        configuration = getattr(simulation, "configuration", lambda: simulation.state)
        for _ in range(count):
            probing.interrupt()
            simulation.advance(probing.steps // (2 * count))
            points.append(configuration()[POSITION])
    return np.concatenate(points).reshape(-1, final[0].size)
