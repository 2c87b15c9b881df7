"""The rate function of a time average, from the tilted generator L + βf.

If λ(β) is the leading eigenvalue, the rate at λ′(β) is βλ′(β) − λ(β) (Rey-Bellet and Spiliopoulos,
section 4.1). The left and right eigenfunctions multiply to the density with which the diffusion
attains that average, so λ′ is the mean of f under it.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from latticemc.arrays import Floats
from molecular.theory.generator import Factors, variance
from molecular.theory.landscape import UnresolvedError
from molecular.theory.mesh import Mesh
from molecular.theory.refinement import Answer, TooShallowError

MOST_TRIES, MOST_OVERSHOOTS = 40, 5
RIM_DEPTH = 3.0
TOO_FAR = (
    "a value lies too far out. Ask for values nearer the mean. "
    "Where the observable outgrows the restoring force, the rate is zero"
)


class Tilt(NamedTuple):
    beta: float
    eigenvalue: float
    average: float
    at_rim: float
    """The share of the tilted density at the rim of the mesh."""


class Tilting:
    """The tilts that have been solved on one mesh. Averages count from the observable's mean."""

    def __init__(self, mesh: Mesh, generator: sparse.csc_array, observable: Floats) -> None:
        self.mesh, self.generator = mesh, generator
        self.mean = mesh.mean(observable)
        self.observable = observable - self.mean
        self.extremes = np.array([self.observable.min(), self.observable.max()])
        self.variance = variance(mesh, generator, observable)
        self.usual_rate = mesh.mean(self.observable**2) / self.variance
        self.mass = mesh.matrix((mesh.values, mesh.values))
        self.tilt = mesh.matrix((mesh.values, self.observable[..., None] * mesh.values))
        self.norms = np.sqrt(self.mass.diagonal())
        self.right = self.left = np.ones(len(self.norms))
        self.known = [Tilt(0.0, 0.0, 0.0, 0.0)]

    def rates(self, values: Floats, betas: Floats, tolerance: float) -> Answer:
        """Return the rate at each value. `betas` holds guesses or NaN, and receives the tilts."""
        averages = values - self.mean
        if not (self.extremes[0] < averages.min() and averages.max() < self.extremes[1]):
            raise TooShallowError(TOO_FAR)
        floor = 1e-3 * self.usual_rate  # no relative accuracy is to be had where the rate vanishes
        rates = np.empty(len(values))
        for k in np.lexsort([np.abs(averages), averages > 0]):  # outwards, each from the last
            rates[k], betas[k] = self._rate(averages[k], betas[k], tolerance / 10, floor)
        return rates, rates + floor

    def _rate(
        self, average: float, guess: float, tolerance: float, floor: float
    ) -> tuple[float, float]:
        """Find the tilt that gives this average, by secants and bisection."""
        overshoots: list[float] = []
        for tries in range(MOST_TRIES):
            nearest, *others = sorted(self.known, key=lambda tilt: abs(tilt.average - average))
            miss = average - nearest.average
            beta = nearest.beta + miss * self._curvature(nearest, others)
            remainder = (beta - nearest.beta) * miss / 2
            rate = nearest.beta * average - nearest.eigenvalue + remainder
            if abs(remainder) <= tolerance * (abs(rate) + floor):
                if nearest.at_rim > tolerance:
                    break
                return max(rate, 0.0), beta
            if not tries and np.isfinite(guess):
                beta = guess
            else:
                low, high = self._bracket(average, overshoots)
                if not low < beta < high or (tries and self.known[-1] in others[1:]):
                    beta = (low + high) / 2  # the secant leads astray, or did so last time
            if tilt := self._solve(beta):
                self.known.append(tilt)
            elif len(overshoots := [*overshoots, beta]) > MOST_OVERSHOOTS:
                break
        raise (TooShallowError if nearest.at_rim > tolerance else UnresolvedError)(TOO_FAR)

    def _curvature(self, a: Tilt, others: list[Tilt]) -> float:
        """Estimate the rate's second derivative, which is dβ/dλ′."""
        b = next((tilt for tilt in others if tilt.average != a.average), None)
        return (b.beta - a.beta) / (b.average - a.average) if b else 1 / self.variance

    def _bracket(self, average: float, overshoots: list[float]) -> tuple[float, float]:
        far = 4 * max(abs(average) / self.variance, *(abs(tilt.beta) for tilt in self.known))
        limits = [-far, far, *overshoots]
        low = [t.beta for t in self.known if t.average <= average] + [b for b in limits if b < 0]
        high = [t.beta for t in self.known if t.average >= average] + [b for b in limits if b > 0]
        return max(low), min(high)

    def _solve(self, beta: float) -> Tilt | None:
        """Return None if the tilt is more than the mesh can hold."""
        # From any shift to the right of the spectrum, the leading eigenvalue is the nearest.
        bound = min(t.eigenvalue + max((beta - t.beta) * self.extremes) for t in self.known)
        shift = bound + 0.01 * self.usual_rate
        factors = Factors(shift * self.mass + self.generator - beta * self.tilt)
        try:
            inverse, right = self._leading(factors, self.right, transposed=False)
            _, left = self._leading(factors, self.left, transposed=True)
        except ArpackError:
            return None
        density = self.mesh.weights * self.mesh.function(left) * self.mesh.function(right)
        density /= density.sum()
        rim = np.isfinite(self.mesh.heights) & (self.mesh.heights > self.mesh.depth - RIM_DEPTH)
        at_rim = np.abs(density[rim]).sum()
        if not (np.abs(density).sum() < 1.5 and at_rim < 0.01):
            return None
        self.left, self.right = left, right
        return Tilt(beta, shift - 1 / inverse, float(np.vdot(density, self.observable)), at_rim)

    def _leading(self, factors: Factors, start: Floats, transposed: bool) -> tuple[float, Floats]:
        def step(x: Floats) -> Floats:
            return self.norms * factors.solve(self.mass @ (x / self.norms), transposed)

        operator = LinearOperator(self.mass.shape, step, dtype=float)
        values, vectors = eigs(operator, 1, v0=self.norms * start, tol=1e-10, maxiter=100)
        return values[0].real, vectors[:, 0].real / self.norms
