"""Wang–Landau as a sampler."""

import math
from collections.abc import Hashable
from functools import lru_cache, partial
from typing import Annotated, Any, cast

import numpy as np
from pydantic import Field

from latticemc.analysis.estimates import Estimate
from latticemc.core.audit import Audit
from latticemc.core.checks import checked, is_number
from latticemc.core.declaration import SamplerDeclaration
from latticemc.core.model import Derived, Drawing, Model, Recorded
from latticemc.core.sampler import Needs
from latticemc.core.streams import Chains
from latticemc.errors import InputError
from latticemc.geometry.links import links_of
from latticemc.spins.discrete._in_order import TableEnergy
from latticemc.spins.discrete.long_range.model import LongRangeIsing
from latticemc.spins.discrete.long_range.reach import reach_of
from latticemc.spins.discrete.models import DiscreteModel
from latticemc.spins.discrete.simulation import DiscreteSimulation, InOrder
from latticemc.spins.discrete.tabulated import TabulatedModel
from latticemc.spins.discrete.wang_landau import figures, levels
from latticemc.spins.discrete.wang_landau._walks import EnergyWalk, EventWalk, TableWalk
from latticemc.spins.discrete.wang_landau.density import QUANTITIES, DensityOfStates
from latticemc.spins.sampler import SpinSampler, check_indexable
from latticemc.spins.simulation import KernelMaker

SERIES = ("level", "ln_f")


def _range(value: Any) -> tuple[float, float]:
    is_pair = isinstance(value, list | tuple | np.ndarray) and len(value) == 2
    if not (is_pair and all(map(is_number, value)) and value[0] < value[1]):
        raise ValueError("must be two energies per site, the lower one first")
    return float(max(value[0], -1e100)), float(min(value[1], 1e100))


class WangLandau(SpinSampler):
    """Learns the density of states, and from it the thermodynamics at any temperature.

    Example:
        >>> result = lmc.run(lmc.Ising(size=4), lmc.WangLandau(), steps=20_000, chains=4, seed=1)
        >>> round(lmc.density_of_states(result).at(2.0)["energy"].mean, 1)
        -1.8
    """

    energies: Annotated[tuple[float, float] | None, checked(_range, optional=True)] = Field(
        None, description="[least, greatest] energy per site to walk over; by default all"
    )

    @classmethod
    def declare(cls) -> SamplerDeclaration:
        return SamplerDeclaration(draws_configurations=False)

    def check_model(self, model: DiscreteModel) -> None:
        check_indexable(model, self.kind)
        if model.record or model._requested_series():
            raise InputError("wang-landau samples no one temperature, so it takes no record.")
        if isinstance(model, TabulatedModel) and model.temperature is not None:
            grid = levels.energy_grid(model.hamiltonian(0.0))
            if grid.is_binned and model.kt() < grid.quantum:
                raise InputError(levels.too_cold(grid.quantum, model.kt()))
        if isinstance(model, LongRangeIsing):
            if self.energies:
                raise InputError(
                    "A long-range model's walk is over events, so it takes no energies."
                )
            if model.has_field:
                raise InputError("wang-landau takes no field in a long-range model.")
            if model.temperature is None:
                raise InputError(
                    'The model needs the key "temperature": for a long-range model, wang-landau '
                    "covers the temperatures from that one up."
                )

    def series(self, model: Model) -> list[str]:
        return list(SERIES)

    def estimates(self, model: Model) -> dict[str, Derived]:
        assert isinstance(model, DiscreteModel)
        spins = model

        @lru_cache(maxsize=1)
        def learnt(recorded: Recorded) -> dict[str, Estimate]:
            """All estimates come from one density, which is costly to put together."""
            try:
                density = DensityOfStates(spins, recorded.state, self.energies)
            except InputError as reason:
                return dict.fromkeys(names, Estimate(math.nan, math.nan, warnings=[str(reason)]))
            if spins.temperature is not None:
                return density.at(spins.kt())
            doubts = (
                density.warnings + ["It is only the lowest within energies."] * density._cut_below
            )
            lowest = Estimate(density.levels[0] / spins.sites, math.nan, warnings=doubts)
            return {"ground_energy": lowest, "ground_entropy": density.ground_entropy()}

        def quantity(name: str, recorded: Recorded) -> Estimate:
            return learnt(cast(Hashable, recorded))[name]

        names = ("ground_energy", "ground_entropy") if spins.temperature is None else QUANTITIES
        return {name: partial(quantity, name) for name in names}

    def audits(self, model: Model) -> list[Audit]:
        return []  # the walk passes through every phase

    def figures(self, model: Model) -> dict[str, Drawing]:
        return model.figures() | {
            "density-of-states": figures.density,
            "specific-heat": figures.specific_heat,
        }

    def kernel_needs(self, model: DiscreteModel, chains: int) -> Needs:
        if isinstance(model, LongRangeIsing):
            count = levels.event_levels(model.hamiltonian())
        else:
            count = levels.energy_grid(model.hamiltonian(0.0), self.energies).count
        return Needs(1, 2e-8 * model.sites, 2 * model.sites + 50 * count, 30 * model.sites)

    def bare_simulation(self, model: DiscreteModel, chains: Chains) -> DiscreteSimulation:
        return DiscreteSimulation(
            model, chains, InOrder(model.sites), _walk(model, self.energies), SERIES
        )


def _walk(model: DiscreteModel, energies: tuple[float, float] | None) -> KernelMaker:
    if isinstance(model, LongRangeIsing):
        hamiltonian, reach = model.hamiltonian(), reach_of(model.geometry, math.inf)
        return partial(EventWalk, hamiltonian, levels.event_levels(hamiltonian), reach)
    hamiltonian = model.hamiltonian(0.0)
    grid, links = levels.energy_grid(hamiltonian, energies), links_of(hamiltonian.bonds)
    if hamiltonian.table:
        return partial(TableWalk, hamiltonian, grid, links, TableEnergy(hamiltonian, links))
    quanta = np.rint(hamiltonian.coupling * links.couplings / grid.quantum).astype(np.int64)
    return partial(EnergyWalk, hamiltonian, grid, links, quanta)
