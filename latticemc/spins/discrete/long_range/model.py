"""The long-range Ising model."""

from typing import Any

from latticemc.spins.discrete.models import DiscreteModel
from latticemc.spins.long_range import LongRangeModel


class LongRangeIsing(LongRangeModel, DiscreteModel):
    """The periodic Ising model with J = coupling · r^−exponent between every pair.

    Example:
        >>> model = lmc.LongRangeIsing(size=64, exponent=1.5, images="all", temperature=4)
        >>> lmc.run(model, "wolff", steps=100)
        <long-range-ising under wolff: 1 chain of 100 steps>
    """

    def _candidates(self) -> list[Any]:
        """Here a local sweep costs more than one of clusters."""
        return (
            ["swendsen-wang", "wolff", "heat-bath"] if self.coupling > 0 else super()._candidates()
        )
