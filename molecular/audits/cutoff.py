"""The audit for a jump of the pair energy at its cut-off, which has no force to show it."""

import math

from latticemc.core.audit import Audit, Audited, Evidence, Fault, spread
from molecular.models.continuous import ContinuousModel


class UnseenJump(Audit):
    """A sampler with no Metropolis test samples the shifted energy.

    Its weight is wrong by exp(jump × pairs in reach / T), and that count varies by about √N.
    """

    name = "cutoff"

    def __init__(self, kind: str, model: ContinuousModel) -> None:
        self._jump = model.cutoff_jump()
        self.sentence = (
            f'The pair energy jumps by {abs(self._jump):.2g} at the cut-off, which "{kind}" cannot '
            'see: it samples the shifted energy, and measures the whole. Use "hmc", which is '
            "exact, or a longer cut-off."
        )

    @classmethod
    def of(cls, kind: str, model: ContinuousModel) -> list["UnseenJump"]:
        return [cls(kind, model)] if model.cutoff_jump() else []

    def review(self, run: Audited, evidence: Evidence) -> list[Fault]:
        space = run.model.space()
        distortion = abs(self._jump) * math.sqrt(space.shape[0]) / space.temperature
        shifts = {name: distortion * spread(run.estimates[name]) for name in run.model.series()}
        return [Fault(self.sentence, shifts)]
