"""Diffusions whose means and asymptotic variances were computed apart from the package."""

from typing import NamedTuple

import molecular as mol

ALPHAS = (0, 1, 10)


class Reference(NamedTuple):
    energy: str
    temperature: float
    observable: str
    mean: float
    variances: tuple[float, float, float]
    """In continuous time, at each of ALPHAS, with J = [[0, 1], [-1, 0]]."""
    period: float | None = None

    def model(self, **keys):
        return mol.Potential(
            energy=self.energy,
            temperature=self.temperature,
            period=self.period,
            observables={"f": self.observable},
            **keys,
        )


WELLS, RADIUS = "(x**2 - 1)**2/4 + y**2/2", "x**2 + y**2"
REFERENCES = {
    "periodic": Reference(
        "sin(2*pi*x) * cos(2*pi*y)",
        0.1,
        "1 + 4*sin(4*pi*x)**2 + 4*cos(4*pi*y)**2",
        5,
        (0.06313, 0.03413, 8.54e-4),
        period=1,
    ),
    "warped": Reference(
        "x**2/100 + (y + 0.05*x**2 - 5)**2", 1, RADIUS, 69.25, (1316107, 659382, 15654.5)
    ),
    "wells": Reference(WELLS, 0.1, RADIUS, 0.971363, (0.37101, 0.20172, 0.010886)),
    "wells-x": Reference(WELLS, 0.1, "x", 0, (49.77, 32.40, 6.26)),
    "bent-wells": Reference(
        "(x**2 - 1)**2 + (3*y + x**2 - 1)**2/2",
        0.1,
        RADIUS,
        0.989465,
        (0.020246, 0.010140, 2.216e-4),
    ),
    "gaussian": Reference("(x**2 + y**2)/2", 1, "2*x**2", 2, (8, 6, 4.0396)),
}
