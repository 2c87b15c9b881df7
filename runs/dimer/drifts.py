"""The dimer under each drift of Figure 6 of Duncan, Lelièvre and Pavliotis, beside exact MALA."""

from collections.abc import Callable
from pathlib import Path

import latticemc as lmc
from runs.common import curve, panels, ratio, run_job, save, table, variance

JOB = str(Path(__file__).with_name("dimer.toml"))
PAPER = {"circulant": "−66%", "dimer": "−50%"}  # at α = 10

# By α, the step at which Euler–Maruyama puts the energy about 1% too high.
TIME_STEPS = {
    "circulant": {0: 1e-4, 2: 3e-5, 4: 1e-5, 6: 4e-6, 8: 2.5e-6, 10: 1.6e-6},
    "dimer": {0: 1e-4, 2: 8e-5, 4: 5e-5, 6: 2.5e-5, 8: 1.6e-5, 10: 1e-5},
}

Settings = Callable[[float], dict[str, float]]
"""From a time step of that table to the keys of the job."""


def reproduce(script: str, settings: Settings) -> None:
    def run(name: str, keys: dict) -> lmc.Result:
        options = [f"--set={key}={value}" for key, value in keys.items()]
        return run_job(JOB, *options, name=f"{Path(script).stem}/{name}")[0]

    def drifting(rotation: str, alpha: int, dt: float) -> lmc.Result:
        keys = {"sampler.kind": "euler-maruyama"} | settings(dt)
        if not alpha:
            return run("reversible", keys)
        keys |= {"sampler.rotation": rotation, "sampler.alpha": alpha}
        return run(f"{rotation}-{alpha}", keys)

    exact = run("mala", {})
    results = {
        rotation: {alpha: drifting(rotation, alpha, dt) for alpha, dt in steps.items()}
        for rotation, steps in TIME_STEPS.items()
    }
    _tabulate(results, exact)
    job = str(Path(JOB).with_name("hmc.toml"))
    hmc = run_job(job, name=f"{Path(script).stem}/hmc")[0]
    print(f"hmc: xi = {hmc.estimates['xi']}, energy = {hmc.estimates['energy']}")
    for name, base in {"α = 0": results["dimer"][0], "MALA": exact}.items():
        print(f"CPU time for one error, over {name}: {ratio(_cost(hmc), _cost(base))}")
    save(_draw(results, exact), script)


def _cost(result: lmc.Result) -> lmc.Estimate:
    """The squared error of xi after one CPU second."""
    found, run = variance(result, "xi"), result.job["run"]
    time = (run["steps"] + run["warmup"]) * run["chains"] * result.sampler.time_per_step()
    return ratio(found, lmc.Estimate(time / result.cpu_seconds, 0))


def _excess(found: lmc.Estimate, base: lmc.Estimate, digits: int) -> str:
    share = ratio(found, base)
    return f"{share.mean - 1:+.{digits}%} ± {share.error:.{digits}%}"


def _tabulate(results: dict[str, dict[int, lmc.Result]], exact: lmc.Result) -> None:
    print(f"MALA: xi = {exact.estimates['xi']}, energy = {exact.estimates['energy']}\n")
    headings = ["α", "dt", "xi", "σ² of xi", "its change", "energy's bias"]
    for rotation, by_alpha in results.items():
        plain, rows = by_alpha[0], []
        for alpha, result in by_alpha.items():
            found, spread = result.estimates, variance(result, "xi")
            change = _excess(spread, variance(plain, "xi"), 0) if alpha else ""
            bias = _excess(found["energy"], exact.estimates["energy"], 1)
            costs = [ratio(_cost(result), _cost(base)) for base in (plain, exact)]
            costs[0] = costs[0] if alpha else 1
            rows.append([alpha, result.sampler.dt, found["xi"], spread, change, bias, *costs])
        print(f'rotation = "{rotation}". The paper has {PAPER[rotation]} at α = 10.')
        table([*headings, "CPU time for one error: over α = 0", "over MALA"], rows)


def _draw(results: dict[str, dict[int, lmc.Result]], exact: lmc.Result):
    means, variances, costs = panels(3)
    mean = exact.estimates["xi"]
    means.axhspan(mean.mean - mean.error, mean.mean + mean.error, color="0.85", label="MALA")
    for k, (rotation, by_alpha) in enumerate(results.items()):
        label = f"J{'₁₂'[k]}, {rotation}"
        curve(means, {a: r.estimates["xi"] for a, r in by_alpha.items()}, k, label)
        curve(variances, {a: variance(r, "xi") for a, r in by_alpha.items()}, k, label)
        curve(costs, {a: ratio(_cost(r), _cost(exact)) for a, r in by_alpha.items()}, k, label)
    means.set(xlabel="α", ylabel="mean of ξ")
    variances.set(xlabel="α", ylabel="asymptotic variance of ξ", ylim=(0, None))
    costs.set(xlabel="α", ylabel="CPU time for one error, over MALA's", ylim=(0, None))
    means.legend(frameon=False)
    return means
