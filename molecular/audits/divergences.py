"""The audit for regions that a step is too long to enter, such as the neck of a funnel.

A proposal diverges if its error in the energy is huge. That alone does no harm: a healthy chain now
and then overshoots into a wall. It shows a neck when it happens where the density is high, since
the mass that lies beyond is then out of reach.
"""

import math

import numpy as np

from latticemc.core.audit import Audit, Audited, Evidence, Fault, Probing, spread
from molecular.audits.points import Landscape, typical_points
from molecular.models.continuous import ContinuousModel

DIVERGENCES = "divergences"  # in the state: their count, and the sum of V where they set out
FEWEST = 3
DEPTH = 0.5  # standard deviations of V below its mean, beyond the noise of the divergences' mean
NOISE = 2.0


class Divergences(Audit):
    name = "divergences"
    probes = True

    def __init__(self, remedy: str) -> None:
        self._remedy = remedy

    @classmethod
    def of_step(cls, dt: float | None) -> "Divergences":
        return cls(f"Lower dt (now {dt:g})" if dt else "Give a dt well below the tuned one")

    def probe(self, probing: Probing) -> Evidence:
        # A cycle has a count for each of its updates.
        counted = [values for name, values in probing.state.items() if name.endswith(DIVERGENCES)]
        count, energies = np.concatenate(counted).sum(axis=0) if counted else (0, 0)
        if count < FEWEST:
            return {}
        evidence = {"count": np.array([count]), "energy": np.array([energies / count])}
        model = probing.model
        assert isinstance(model, ContinuousModel)
        if model.declare().weight is None:  # no series holds V
            usual = Landscape(model, len(probing.chains)).energies(typical_points(probing, 1))
            evidence["usual"] = np.array([usual.mean(), usual.std()])
            return evidence if len(usual) >= 16 else {}
        return evidence

    def review(self, run: Audited, evidence: Evidence) -> list[Fault]:
        if not evidence:
            return []
        if weight := run.model.declare().weight:
            found = run.estimates[weight.series]
            mean, deviation = weight.scale * found.mean, weight.scale * spread(found)
        else:
            mean, deviation = evidence["usual"]
        count = int(evidence["count"][0])
        if not evidence["energy"][0] < mean - (DEPTH + NOISE / math.sqrt(count)) * deviation:
            return []
        sentence = (
            f"{count:,} steps diverged where the density is highest: there it narrows like a "
            f"funnel, and the chains cannot enter the neck. {self._remedy}, or change to variables "
            "in which the width is even."
        )
        return [Fault(sentence)]
