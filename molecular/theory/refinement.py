"""Solving on ever finer and wider meshes, until the answer stops changing."""

import warnings
from collections.abc import Callable

import numpy as np

from latticemc.arrays import Floats
from latticemc.errors import InputError, LatticeMCWarning
from molecular.theory.landscape import Landscape, UnresolvedError
from molecular.theory.mesh import Mesh

FIRST_CELLS, FINER = 16, 1.5
FIRST_DEPTH, DEEPER, FAR_DEEPER, MOST_DEPTH = 30.0, 3.0, 1.3, 600.0
MOST_GRID, MOST_KEPT, MOST_IN_VAIN = 200_000, 20_000, 2_500  # cells
WORST_ERROR = 0.05

Answer = tuple[Floats | float, Floats | float]
"""Values, and the sizes against which their errors count."""


class TooShallowError(UnresolvedError):
    """The answer depends on places where the density is too low for the mesh to reach."""


def refine(
    solve: Callable[[Mesh], Answer], landscape: Landscape, tolerance: float, name: str
) -> Floats:
    """Return the values to within `tolerance`. Warn if that is out of reach, or refuse."""
    cells, depth = FIRST_CELLS, FIRST_DEPTH
    answers: list[Floats] = []
    error, reason, kept = np.inf, "", 0
    while cells ** len(landscape.periodic) <= MOST_GRID and depth <= MOST_DEPTH:
        try:
            mesh = Mesh(landscape, cells, depth)
            if (kept := len(mesh.weights)) > MOST_KEPT:
                break
            values, sizes = solve(mesh)
        except UnresolvedError as problem:
            answers, error, reason = [], np.inf, str(problem)
            if kept > MOST_IN_VAIN:
                break
            if isinstance(problem, TooShallowError):
                depth *= FAR_DEEPER
        else:
            answers.append(np.asarray(values))
            error, reason = _error(answers, sizes), ""
            if error <= tolerance:
                return answers[-1]
        # The grids share no lines but the quarters, so a jump cannot fool them all alike.
        cells, depth = 4 * round(cells * FINER / 4), depth + DEEPER
    reason = reason or (
        "it still changes on the finest mesh. The causes can be a jump, a curved wall, "
        "a narrow valley, a high barrier, or long tails, with which it may be infinite"
    )
    if not error <= WORST_ERROR:
        raise InputError(f"The {name} cannot be computed: {reason}.")
    warnings.warn(
        f"The {name} has a relative error of about {error:.0e}, not {tolerance:.0e}: {reason}. "
        "Raise tolerance to accept that.",
        LatticeMCWarning,
        stacklevel=3,
    )
    return answers[-1]


def _error(answers: list[Floats], sizes: Floats | float) -> float:
    """Judge by the last two changes, since one alone may be small by chance."""
    if len(answers) < 3:
        return np.inf
    earlier, last = np.abs(np.diff(answers[-3:], axis=0))
    # Smooth problems gain a factor of ten on each mesh. At a jump the error falls slowly.
    error = np.where(last <= earlier / 4, earlier / 4, 2 * np.maximum(last, earlier))
    return float(np.max(error / np.maximum(sizes, 1e-300)))
