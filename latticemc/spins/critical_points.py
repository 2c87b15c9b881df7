"""The critical temperatures that are known."""

import math

ISING_BETAS = {
    "kagome": math.log(3 + 2 * math.sqrt(3)) / 4,  # Syozi (1951)
    "cubic": 0.221654626,  # Ferrenberg, Xu and Landau (2018)
    "bcc": 0.1573725,  # this and the next two: Lundow, Markström and Rosengren (2009)
    "fcc": 0.102069,
    "diamond": 0.3697398,
    "4d": 0.1496947,  # Lundow and Markström (2009)
}
VECTOR_TEMPERATURES = {  # by the lattice, and the components of a spin
    ("square", 2): 1 / 1.1199,  # Hasenbusch (2005)
    ("cubic", 2): 2.2018441,  # Xu, Sun, Lv and Deng (2019)
    ("cubic", 3): 1 / 0.693003,  # Deng, Blöte and Nightingale (2005)
}


def critical_potts_temperature(name: str, q: int) -> float | None:
    """Return Tc of the infinite ferromagnet at J = 1, where it is known (Wu, 1982)."""
    if name == "square":
        return 1 / math.log1p(math.sqrt(q))
    if name in ("triangular", "honeycomb"):
        # With v = exp(J/T) − 1, the triangular lattice has v³ + 3v² = q, and its dual has q/v.
        v = math.sqrt(q)
        for _ in range(60):
            v -= (v**3 + 3 * v**2 - q) / (3 * v**2 + 6 * v)
        return 1 / math.log1p(v if name == "triangular" else q / v)
    if name in ISING_BETAS and q == 2:
        return 1 / (2 * ISING_BETAS[name])
    return None
