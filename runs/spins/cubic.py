"""The critical point of the cubic Ising model."""

from runs.common import run_job, save
from runs.spins.crossings import show_crossings

save(show_crossings(run_job(__file__), expected=0.2216546), __file__)
