"""The Ising models in a transverse field."""

import math
from dataclasses import replace
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from latticemc.arrays import Floats
from latticemc.core import checks
from latticemc.core.audit import Audit
from latticemc.core.checks import checked
from latticemc.core.declaration import Declaration, Observable
from latticemc.core.model import Derived, Drawing
from latticemc.core.other_starts import OtherStarts
from latticemc.errors import InputError
from latticemc.spins import starts
from latticemc.spins.discrete.models import DiscreteModel
from latticemc.spins.extras import TIME_CORRELATION
from latticemc.spins.long_range import LongRangeModel
from latticemc.spins.quantum import estimates, imaginary_time, pictures
from latticemc.spins.quantum.update import SERIES, update_for
from latticemc.spins.short_range import ShortRangeModel

NO_WEIGHT = (
    "The weight of world lines does not follow from their energy, so a quantum model cannot be "
    "reweighted, tempered, annealed or put in a cycle. Run each point under swendsen-wang."
)


class TransverseModel(DiscreteModel):
    """Its `spins` are σᶻ at the imaginary time 0."""

    _is_quantum: ClassVar[bool] = True

    transverse_field: Annotated[float, checked(checks.finite)] = Field(
        description="Γ, the field along x"
    )

    @property
    def _weights(self) -> Floats:
        return np.ones(self.sites) if self._occupied is None else self._occupied.astype(float)

    def kt(self) -> float:
        if (temperature := super().kt()) == math.inf:
            raise InputError("World lines need a finite temperature, since 1/T is their length.")
        return temperature

    def _stand_in(self, sampler: Any) -> Any:
        return update_for(sampler, self)

    def _candidates(self) -> list[Any]:
        return ["swendsen-wang"]

    def _standard_series(self) -> list[str]:
        return [*SERIES, *(imaginary_time.SERIES if TIME_CORRELATION in self.record else ())]

    def derived(self) -> dict[str, Derived]:
        """What a classical model finds from fluctuations at one time is no response here."""
        classical = super().derived()
        kept = {name: classical[name] for name in classical if "susceptibility" not in name}
        del kept["abs_magnetization"]
        return kept | estimates.derived(self) | imaginary_time.derived(self)

    def declare(self) -> Declaration:
        declared = super().declare()
        order = declared.order_parameter
        own = {"specific_heat": Observable(), "static_binder": Observable(size_power=0)}
        assert order is not None
        if order.name == "m2":  # averaging over time leaves smaller corrections to scaling
            order = replace(order, binder="static_binder", has_peak=False)
        else:
            order = replace(order, susceptibility=None)
        return replace(
            declared,
            weight=None,
            configuration=(),
            infinite_temperature=None,
            why_no_weight=NO_WEIGHT,
            quantum_key="transverse_field",
            order_parameter=order,
            observables={**declared.observables, **own},
        )

    def _own_audits(self) -> list[Audit]:
        """Clusters undo any domain, unless frustration or a field holds them fast."""
        has_rivals = self.has_field and (np.ndim(self.total_field) or not self.is_ferromagnetic())
        if not (starts.is_frustrated(self) or has_rivals):
            return []
        others = [starts.RANDOM, starts.ORDERED][: 1 + (self.start != starts.ORDERED)]
        return [OtherStarts(others, "Run longer, or at a higher temperature or transverse field.")]

    def figures(self) -> dict[str, Drawing]:
        own: dict[str, Drawing] = {"world-lines": pictures.world_lines}
        if TIME_CORRELATION in self.record:
            own["time-correlation"] = pictures.time_correlation
        return super().figures() | own


class TransverseIsing(ShortRangeModel, TransverseModel):
    """The quantum Ising model: H = −Σ J σᶻσᶻ′ − Γ Σ σˣ − h Σ σᶻ, with Pauli matrices.

    Example:
        >>> ring = lmc.TransverseIsing(lattice="chain", size=8, transverse_field=1, beta=4)
        >>> round(lmc.run(ring, steps=20_000, seed=1).estimates["energy"].mean, 2)
        -1.27
    """


class LongRangeTransverseIsing(LongRangeModel, TransverseModel):
    """The periodic quantum Ising model with J = coupling · r^−exponent between every pair.

    Example:
        >>> ions = lmc.LongRangeTransverseIsing(size=10, exponent=2, transverse_field=2.5, beta=5)
        >>> round(lmc.run(ions, steps=20_000, seed=1).estimates["m2"].mean, 2)
        0.26
    """
