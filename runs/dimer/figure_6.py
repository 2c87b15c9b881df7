"""Figure 6 in about five CPU minutes: every point makes the same number of steps."""

from runs.dimer.drifts import reproduce

reproduce(__file__, lambda dt: {"sampler.dt": dt})
