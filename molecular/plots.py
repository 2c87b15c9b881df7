"""Plots of particles and posteriors. Each draws on given axes, or on new ones, and returns them."""

from molecular.particles.plots import frame, free_energy, radial_distribution
from molecular.posteriors.marginals import marginals

__all__ = ["frame", "free_energy", "marginals", "radial_distribution"]
