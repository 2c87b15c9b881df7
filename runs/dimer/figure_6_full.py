"""Figure 6 at the paper's total time of 10⁵ for each point: about 15 CPU hours, on up to 32 cores.

    sbatch --cpus-per-task=32 --time=02:00:00 --wrap "python -m runs.dimer.figure_6_full"

If the time runs out, submit it again.
"""

from runs.dimer.drifts import reproduce

TOTAL_TIME, WARM_UP_TIME, SAMPLE_TIME, CHAINS = 1e5, 10, 0.01, 256


def settings(dt: float) -> dict[str, float]:
    dt = min(dt / 2, 1e-5)  # a longer run shows a smaller bias, and meets rarer collisions
    times = {"steps": TOTAL_TIME / CHAINS, "warmup": WARM_UP_TIME, "every": SAMPLE_TIME}
    counts = {f"run.{key}": round(time / dt) for key, time in times.items()}
    return {"sampler.dt": dt, "run.chains": CHAINS} | counts


reproduce(__file__, settings)
