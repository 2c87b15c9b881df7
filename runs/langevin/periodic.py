"""Figure 3 of Duncan, Lelièvre and Pavliotis: the periodic potential."""

from runs.common import run_job, save
from runs.langevin.against_alpha import show_against_alpha

SPLITTING = ["--set=sampler.kind=splitting", "--set=sampler.dt=5e-4"]

results = run_job(__file__) + run_job(__file__, *SPLITTING, name="periodic-splitting")
save(show_against_alpha(results, paper={"euler-maruyama": "about 100"}), __file__)
