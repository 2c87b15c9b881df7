"""The series that a spin model records on request, around any sampler's own.

Our kernels work out the sums of waves themselves. All else is measured on copies of the spins.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from latticemc.arrays import Array, Floats, spans
from latticemc.core.sampler import PART_MARK
from latticemc.core.simulation import Simulation
from latticemc.geometry.all_pairs import AllPairs
from latticemc.kernels.compiled import CompiledSimulation
from latticemc.spins import extras, overlaps, staggered, waves
from latticemc.spins._projection import Projector
from latticemc.spins.projections import Form, Projection, Whereabouts, projector

if TYPE_CHECKING:
    from latticemc.spins.model import SpinModel

SPINS = "spins"
KEPT_BYTES = 4 << 20  # of configurations at a time
TWIN = "twin_"


def with_records(model: SpinModel, main: Simulation, twin: Simulation | None) -> Simulation:
    for function in (model.observables or {}).values():
        function.check_present()
    sums = _projections(model)
    if sums and isinstance(main, CompiledSimulation) and main.record_too(sums):
        sums = {}
    return Recording(model, main, twin, sums) if sums or twin or model.observables else main


def _projections(model: SpinModel) -> dict[str, Projection]:
    found, sites, moments = {}, model.sites, model._moments
    if model._occupied is not None and not model._is_quantum:  # kernels take them for free spins
        found["m2"] = Projection([_present(model)], Form.SQUARE, sites**2)
        found["magnetization"] = Projection([_present(model)], Form.SIGNED, sites)
    if staggered.SERIES in model.record:
        signs: Any = extras.sublattices(model.geometry)
        turns = _present(model) + (signs.ravel() < 0) / 2
        form = Form.SIGNED if moments is not None and moments.shape[1] == 1 else Form.LENGTH
        found[staggered.SERIES] = Projection([turns], form, sites)
    if extras.STRUCTURE_FACTOR in model.record:
        found[extras.STRUCTURE_FACTOR] = _structure_factor(model)
    for name, rows in (model.wave_vectors or {}).items():
        found[f"{name}_m2"] = Projection(_waves(model, rows), Form.SQUARE, sites**2)
    return found


def _present(model: SpinModel) -> Floats:
    return (
        np.zeros(model.sites) if model._occupied is None else np.where(model._occupied, 0, np.nan)
    )


def _waves(model: SpinModel, rows: Any) -> list[Floats]:
    lattice = extras.lattice_of(model.geometry)
    assert lattice is not None
    return [_present(model) + waves.turns(lattice, row) for row in rows]


def _structure_factor(model: SpinModel) -> Projection:
    lattice = extras.lattice_of(model.geometry)
    assert lattice is not None
    turns = _waves(model, waves.smallest(lattice))
    return Projection(turns, Form.SQUARE, len(turns) * model.sites)


class Recording(Simulation):
    """The twin is an independent copy of every chain, which serves only for the overlap.

    Both hand out the spins of every sample, if a block has room for them.
    """

    def __init__(
        self,
        model: SpinModel,
        main: Simulation,
        twin: Simulation | None,
        sums: Mapping[str, Projection],
    ) -> None:
        self._model, self._main, self._twin = model, main, twin
        self._copies = [main, twin] if twin else [main]
        self._sums = self._in_order(sums) if sums else None

    def advance(self, steps: int) -> None:
        for copy in self._copies:
            copy.advance(steps)

    def finish_warm_up(self) -> None:
        for copy in self._copies:
            copy.finish_warm_up()

    def sample(self, block: Mapping[str, Array], every: int) -> None:
        model, (chains, samples) = self._model, next(iter(block.values())).shape
        suffixes = [key.removeprefix("m2") for key in block if key.partition(PART_MARK)[0] == "m2"]
        each = max(model.sites * (1 if model._moments is not None else 12), 256)
        for span in spans(samples, max(1, KEPT_BYTES // (chains * len(suffixes) * each))):
            part = {name: values[:, span] for name, values in block.items()}
            # The main copy comes last, and overwrites the twin's series.
            twins = self._sample(self._twin, part, every, suffixes) if self._twin else {}
            for suffix, spins in self._sample(self._main, part, every, suffixes).items():
                own = {k: part[k + suffix] for k in model.series() if k + suffix in part}
                self._measure(own, spins)
                if twins:
                    self._measure_overlaps(own, self._states(spins), self._states(twins[suffix]))

    def _sample(
        self, copy: Simulation, block: dict[str, Array], every: int, suffixes: list[str]
    ) -> dict[str, Array]:
        """Return the (chain, sample, ...) spins of each part of the run."""
        shape = *next(iter(block.values())).shape, *self._model._spin_shape
        spins = {suffix: np.empty(shape, self._model.spin_type) for suffix in suffixes}
        copy.sample(block | {SPINS + suffix: room for suffix, room in spins.items()}, every)
        return spins

    def _states(self, spins: Array) -> Array:
        return self._model.to_states(spins).reshape(*spins.shape[:2], -1).view(np.uint8)

    def _measure(self, block: Mapping[str, Array], spins: Array) -> None:
        if self._sums:
            self._sums.of(self._states(spins), block)
        for name, function in (self._model.observables or {}).items():
            many = spins.reshape(-1, *spins.shape[2:])
            block[name][:] = self._model._observe(name, function, many).reshape(len(spins), -1)

    def _measure_overlaps(self, block: Mapping[str, Array], states: Array, twin: Array) -> None:
        model: Any = self._model
        block[overlaps.OVERLAP][:] = overlaps.overlap(states, twin, model.states, model._occupied)
        if overlaps.STRUCTURE_FACTOR in block:
            self._overlap_waves.of(states ^ twin, block)
        if overlaps.LINK_OVERLAP in block:
            block[overlaps.LINK_OVERLAP][:] = overlaps.link_overlap(states ^ twin, self._pairs)

    @cached_property
    def _overlap_waves(self) -> Projector:
        return self._in_order({overlaps.STRUCTURE_FACTOR: _structure_factor(self._model)})

    def _in_order(self, sums: Mapping[str, Projection]) -> Projector:
        model: Any = self._model
        sites, components = np.arange(model.sites), getattr(model, "_axes", ())
        where = Whereabouts(sites * (len(components) or 1), sites[:, None], components)
        return projector(sums, model._moments, where, 1, 1)

    @cached_property
    def _pairs(self) -> Array | None:
        """None if each pair of sites has one bond."""
        geometry, sites = self._model.geometry, self._model.sites
        assert not isinstance(geometry, AllPairs)
        pairs = geometry.pairs()
        is_complete = 2 * len(pairs) == sites * (sites - 1) > 0
        return None if is_complete and np.array_equal(pairs.T, np.triu_indices(sites, 1)) else pairs

    def frame(self) -> Mapping[str, Array]:
        return self._main.frame()

    @property
    def state(self) -> Mapping[str, Array]:
        twin = self._twin.state if self._twin else {}
        return {**self._main.state, **{TWIN + name: array for name, array in twin.items()}}

    def restore(self, state: Mapping[str, Array]) -> None:
        self._main.restore({k: v for k, v in state.items() if not k.startswith(TWIN)})
        if self._twin:
            own = {k.removeprefix(TWIN): v for k, v in state.items() if k.startswith(TWIN)}
            self._twin.restore(own)
