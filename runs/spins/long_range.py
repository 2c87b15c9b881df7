"""The critical point of the long-range chain."""

from runs.common import run_job, save
from runs.spins.crossings import show_crossings

save(show_crossings(run_job(__file__), expected=0.3745), __file__)
