"""The part of the drift that breaks reversibility: −αJ∇V, or α times a flow."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from latticemc.arrays import Floats
from latticemc.core.checks import checked, finite, is_number
from latticemc.core.inputs import InputArray
from latticemc.core.parameters import Parameters
from latticemc.errors import InputError
from latticemc.kernels import simd
from molecular.formula.calculus import gradient
from molecular.formula.graph import Node
from molecular.formula.program import Program
from molecular.kernels._routine import Routine
from molecular.kernels.lanes import Lanes
from molecular.langevin.rotation import Rotation, SparseMatrix, as_rotation, entries
from molecular.models import probing
from molecular.models.continuous import ContinuousModel
from molecular.models.potential import Potential


def _formulas(value: Any) -> tuple[str, ...]:
    parts = value if isinstance(value, list | tuple) else [value]
    if not parts or not all(isinstance(part, str) or is_number(part) for part in parts):
        raise ValueError("must be a list of formulas, one for each coordinate")
    return tuple(part if isinstance(part, str) else repr(finite(part)) for part in parts)


class Drift(Parameters):
    """The keys that the Langevin samplers and the theory share."""

    alpha: Annotated[float, checked(finite)] = Field(
        0.0, description="the strength of the nonreversible drift"
    )
    rotation: Annotated[Rotation | None, checked(as_rotation, optional=True)] = Field(
        None,
        description='an antisymmetric J, "circulant" or "dimer"; in a plane [[0, 1], [-1, 0]]',
    )
    flow: Annotated[tuple[str, ...] | None, checked(_formulas, optional=True)] = Field(
        None, description="in place of rotation: formulas for a field that preserves the target"
    )

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.rotation is not None and self.flow is not None:
            raise ValueError("takes a rotation or a flow, not both.")
        return self

    def arrays(self) -> list[InputArray]:
        if isinstance(self.rotation, SparseMatrix) and not self.rotation.entries.inline:
            return [self.rotation.entries]
        return super().arrays()

    def check_drift(self, model: ContinuousModel) -> None:
        """Refuse a rotation that does not fit the model, or a flow that changes its density."""
        if self.flow is not None:
            _check_flow(*self._flow_of(model))
        elif self.alpha or self.rotation is not None:
            entries(self.rotation, model.space())

    def flow_routine(
        self, model: ContinuousModel, lanes: Lanes, x: Floats, slopes: Floats, out: Floats
    ) -> Routine | None:
        """Return what writes the nonreversible drift, given the gradient; None if there is none."""
        if not self.alpha:
            return None
        if self.flow is not None:
            potential, field = self._flow_of(model)
            return potential.terms.field(lanes, x, [self.alpha * part for part in field], out)
        diagonals = entries(self.rotation, model.space()).diagonals(lanes, -self.alpha)
        return simd.load("molecular.langevin._integrators").Product(diagonals, slopes, out)

    def _flow_of(self, model: ContinuousModel) -> tuple[Potential, list[Node]]:
        assert self.flow is not None
        if not isinstance(model, Potential):
            raise InputError(f'A flow needs a "potential". For "{model.kind}", give a rotation.')
        if len(self.flow) != model.dimension:
            raise InputError(
                f"flow needs a formula for each of the {model.dimension} coordinates, "
                f"and has {len(self.flow)}."
            )
        try:
            return model, [model.formula(text) for text in self.flow]
        except InputError as error:
            raise InputError(f"flow: {error}") from None


def _check_flow(model: Potential, field: list[Node]) -> None:
    """The density stays as it is if div(flow exp(−V/T)) = 0, that is, T div flow = flow · ∇V."""
    space, variables = model.space(), model.terms.variables
    points = probing.wrapped(probing.near_and_far(model.starts()[0], space), space)
    stretching = [gradient(part, [x])[0] for part, x in zip(field, variables, strict=True)]
    flow = Program(field, space.dimension)
    with np.errstate(all="ignore"):
        velocity, slopes = flow(points), model.gradients(points)
        spreading = space.temperature * Program(stretching, space.dimension)(points)
        excess = (spreading - velocity * slopes).sum(axis=1)
        scale = (abs(spreading) + abs(velocity * slopes)).sum(axis=1)
        wrong = np.isfinite(model.energies(points)) & (abs(excess) > 1e-5 * scale)
    for k in np.flatnonzero(wrong)[:1]:
        raise InputError(
            f"The flow does not preserve the target: at {probing.written(points[k])}, "
            f"T div(flow) − flow · ∇V is {excess[k]:.3g} and must be 0. "
            "Correct the flow, or give a rotation, which always does."
        )
    for axis, moved in probing.periodic_images(points, space):
        if any(map(probing.differ, velocity.T, flow(moved).T)):
            raise InputError(f"The flow does not repeat with the period in x{axis + 1}.")
