"""The generator L = T Δ − ∇V·∇ + α γ·∇ between splines, and equations in it.

Its matrix K holds the means of −v Lu. By parts, the reversible share is T ∇v·∇u, and the rest is
antisymmetric. Both properties survive on any mesh, so a flow never raises a variance.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from latticemc.arrays import Array, Floats
from molecular.theory.landscape import Field, UnresolvedError
from molecular.theory.mesh import Mesh


@dataclass(frozen=True)
class Generator:
    temperature: float
    turn: float = 0.0
    """The upper right entry of αJ, if γ = −J∇V."""
    flow: Field | None = None
    """Or else αγ itself."""

    def matrix(self, mesh: Mesh) -> sparse.csc_array:
        reversible = self.temperature * stiffness(mesh)
        if self.turn:
            # Here γπ = T J∇π, which moves by parts onto the splines, and needs no gradient.
            half = self.temperature * self.turn * mesh.matrix((mesh.slopes[1], mesh.slopes[0]))
        elif self.flow:
            velocity = mesh.at_points(self.flow, "the flow")
            along = sum(velocity[..., [k]] * slopes for k, slopes in enumerate(mesh.slopes))
            half = mesh.matrix((np.asarray(along), mesh.values)) / 2
        else:
            return reversible
        return reversible + half - half.T

    def velocity(self, mesh: Mesh, force: Floats) -> Floats:
        """Return αγ at the points, given −∇V there."""
        if self.flow:
            return mesh.at_points(self.flow, "the flow")
        return self.turn * force[..., ::-1] * [1, -1]


def stiffness(mesh: Mesh) -> sparse.csc_array:
    """Return the means of ∇v·∇u."""
    return mesh.matrix(*zip(mesh.slopes, mesh.slopes, strict=True))


class Factors:
    """The LU factors of a matrix whose symmetric part is positive definite, or nearly."""

    def __init__(self, matrix: sparse.csc_array) -> None:
        # Rows differ in size as the density does. Once they are scaled, pivots are not needed.
        self._scale = np.abs(matrix.diagonal()) ** -0.5
        scaling = sparse.diags_array(self._scale)
        scaled = sparse.csc_array(scaling @ matrix @ scaling)
        try:
            self._lu = splu(scaled, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        except RuntimeError:
            raise UnresolvedError("a barrier is too high for double precision") from None

    def solve(self, right_side: Floats, transposed: bool = False) -> Floats:
        return self._scale * self._lu.solve(self._scale * right_side, "T" if transposed else "N")


def poisson(mesh: Mesh, matrix: sparse.csc_array, load: Floats) -> float:
    """Solve matrix φ = load, where constants are the null space, and return load · φ."""
    masses, pieces = _pieces(mesh, matrix)
    # Tying down one spline in each piece fixes the constant, and changes nothing else.
    ties = np.zeros(len(masses))
    for piece in range(pieces.max() + 1):
        ties[np.argmax(masses * (pieces == piece))] = 1.0
    tied = matrix + sparse.diags_array(ties * matrix.diagonal())
    return float(load @ Factors(tied).solve(load))


def variance(mesh: Mesh, matrix: sparse.csc_array, observable: Floats) -> float:
    """Return 2⟨φ, f − ⟨f⟩⟩, where −Lφ = f − ⟨f⟩ (Duncan, Lelièvre and Pavliotis, equation 27)."""
    masses, pieces = _pieces(mesh, matrix)
    # A rugged energy leaves islands along the rim of any mesh, and those do not count.
    if np.count_nonzero(np.bincount(pieces, masses) > np.exp(-0.75 * mesh.depth)) > 1:
        raise UnresolvedError(
            "the density falls into pieces, between which a diffusion passes too rarely or never"
        )
    # Taking off a typical value first leaves a constant exactly 0.
    shifted = observable - observable.flat[mesh.weights.argmax()]
    return 2 * poisson(mesh, matrix, mesh.vector(mesh.values, shifted - mesh.mean(shifted)))


def _pieces(mesh: Mesh, matrix: sparse.csc_array) -> tuple[Floats, Array]:
    """Return each spline's share of the density, and the connected piece that it is in."""
    return mesh.vector(mesh.values), connected_components(matrix != 0, directed=False)[1]
