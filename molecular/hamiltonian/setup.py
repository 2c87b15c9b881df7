"""What the steppers with a momentum are made from."""

from dataclasses import dataclass
from functools import reduce
from types import ModuleType
from typing import NamedTuple

from latticemc.arrays import Array, Floats
from latticemc.kernels import simd
from molecular.continuous_sampler import LaneGroup, Stepping
from molecular.kernels._routine import Both, Copy, Routine
from molecular.kernels._stepper import Stepper
from molecular.models.continuous import ContinuousModel, Space


class Phase(NamedTuple):
    """A point in phase space."""

    x: Floats
    momentum: Floats
    gradient: Floats
    totals: Floats

    @classmethod
    def at(cls, x: Floats, model: ContinuousModel, group: LaneGroup) -> "Phase":
        return cls(
            x, group.lanes.vectors(), group.lanes.vectors(), group.lanes.numbers(model.totals)
        )


@dataclass(frozen=True)
class Setup:
    group: LaneGroup
    space: Space
    here: Phase
    evaluate: Routine
    """Completes the point that the stepper works on, from its position."""
    memory: Floats
    words: Array
    words_by_chain: Array

    def stepping(
        self, model: ContinuousModel, stepper: Stepper, worked_on: Phase, momentum: str
    ) -> Stepping:
        here, group = self.here, self.group
        results = Copy(here.gradient, worked_on.gradient), Copy(here.totals, worked_on.totals)
        stepper.refresh = reduce(Both, [Copy(worked_on.x, here.x), self.evaluate, *results])
        if observer := model.observer_of_totals(group.lanes, here.totals, group.measurements):
            stepper.observer = observer
        return Stepping(
            stepper,
            self.words_by_chain,
            vectors={momentum: here.momentum},
            numbers={"memory": self.memory},
        )


def kernels() -> ModuleType:
    return simd.load("molecular.hamiltonian._dynamics")
