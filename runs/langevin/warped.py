"""Figure 5 of Duncan, Lelièvre and Pavliotis: the warped Gaussian, with and without Metropolis."""

from runs.common import run_job, save
from runs.langevin.against_alpha import show_against_alpha

PAPER = {"euler-maruyama": "80", "mala": "below 1"}

save(show_against_alpha(run_job(__file__), PAPER), __file__)
