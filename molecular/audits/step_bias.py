"""The audit of samplers that have no Metropolis test.

The target obeys ⟨|∇V|²⟩ = T⟨ΔV⟩: the drift takes out as much energy as the noise puts in. A
finite step breaks that identity by its *heating*, the energy that it adds in a unit of time. To
compare the two sides would take as many samples as the run. But the heating can be worked out at
each point, and a few hundred give its mean. Over ⟨|∇V|²⟩, it is the relative rise in temperature.

If the density changes by a factor 1 + δ, no mean moves by more than its own standard deviation
times that of δ. That bound is held against each error bar.
"""

import math
from collections.abc import Callable

import numpy as np

from latticemc.core.audit import HARMFUL_SHIFT, Audit, Audited, Evidence, Fault, Probing, spread

Heating = Callable[[Probing], tuple[float, float]]
"""Returns the relative rise in temperature, and a bound on the rise of ⟨V⟩/T or else infinity."""


class StepBias(Audit):
    """The bias goes as dt to the power `order`. It may be several times less than found."""

    name = "step_bias"
    probes = True

    def __init__(
        self,
        kind: str,
        dt: float,
        order: int,
        heating: Heating,
        exact: str = "mala",
    ) -> None:
        self._kind, self._dt, self._order, self._heating = kind, dt, order, heating
        self._exact = exact

    def key(self) -> str:
        return f"{self.name}_{self._kind}_{self._dt:g}"

    def probe(self, probing: Probing) -> Evidence:
        with np.errstate(all="ignore"):
            return {"heating": np.array(self._heating(probing))}

    def review(self, run: Audited, evidence: Evidence) -> list[Fault]:
        if not evidence:
            return []
        warming, energy_shift = abs(evidence["heating"])
        space = run.model.space()
        fluctuation = math.sqrt(space.dimension / 2)  # of V/T, in a Gaussian
        if weight := run.model.declare().weight:
            fluctuation = weight.scale * spread(run.estimates[weight.series]) / space.temperature
        if not fluctuation > 0:
            return []
        distortion = min(warming * fluctuation, energy_shift / fluctuation)
        found = {name: run.estimates[name] for name in run.model.series()}
        shifts = {name: distortion * spread(one) for name, one in found.items()}
        excess = max(
            (shifts[name] / one.error for name, one in found.items() if one.error), default=0
        )
        remedy = f'Use "{self._exact}", which is exact'
        if math.isfinite(excess):
            enough = self._dt * (0.5 / max(excess, HARMFUL_SHIFT)) ** (1 / self._order)
            remedy = f'Lower dt to about {enough:.1g}, or use "{self._exact}", which is exact'
        size = "beyond its error bar"
        if excess > HARMFUL_SHIFT:
            size = f"by up to {excess:.0f} error bars"
        sentence = (
            f'The step dt = {self._dt:g} of "{self._kind}" may bias the run {size}. {remedy}.'
        )
        return [Fault(sentence, shifts)]
