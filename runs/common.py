"""What the scripts here share. Run one from the repository's root, as in

    python -m runs.spins.cubic [options of `latticemc run`]

It runs or resumes its job into results/, prints its findings, and saves a figure beside them.
`-o DIR` takes the place of results/.
"""

import argparse
import subprocess
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import latticemc as lmc

GROUPS = 16
COLOURS = [lmc.plots.style(k)["color"] for k in range(6)]


def run_job(script: str, *options: str, name: str = "") -> list[lmc.Result]:
    """Run the job file that is named like the script, and return its results."""
    job = Path(script).with_suffix(".toml")
    root, given = _command_line()
    folder = root / (name or job.stem)
    command = [sys.executable, "-m", "latticemc", "run", job, "-o", folder, *options, *given]
    if status := subprocess.run(command, stdout=subprocess.DEVNULL, check=False).returncode:
        sys.exit(status)
    results = [part for file in folder.glob("*.h5") for part in lmc.load(file).parts]
    return sorted(results, key=_place)


def _command_line() -> tuple[Path, list[str]]:
    """Return the folder for results, and the other options."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("-o", "--output", type=Path, default=Path("results"))
    known, others = parser.parse_known_args()
    return known.output, others


def _place(result: lmc.Result) -> tuple:
    model, sampler = result.model, result.sampler
    numbers = [getattr(model, key, None) for key in ("sites", "temperature")]
    numbers += [getattr(sampler, key, None) for key in ("alpha", "dt")]
    return sampler.kind, [number or 0 for number in numbers], str(result.file)


def variance(result: lmc.Result, name: str) -> lmc.Estimate:
    """Return the asymptotic variance, with its error.

    The error of tau holds for Gaussian series. Where rare excursions make up the variance it is too
    small, so the scatter over groups of chains is added. It comes from `ess`, since an estimate's
    own `asymptotic_variance` is widened to be safe.
    """
    whole, series = result.estimates[name], np.asarray(result.series[name])
    groups = min(GROUPS, series.shape[0])
    parts = [
        np.var(x) * x.size / lmc.estimate(x).ess for x in (series[k::groups] for k in range(groups))
    ]
    scatter = np.std(parts) / np.mean(parts) / np.sqrt(max(groups - 1, 1))
    relative = np.hypot(scatter, whole.tau_error / (whole.tau + 0.5))
    fitted = whole.asymptotic_variance * np.var(series) / whole.ess / whole.error**2
    return lmc.Estimate(fitted, fitted * relative)


def ratio(above: lmc.Estimate, below: lmc.Estimate) -> lmc.Estimate:
    """Divide two independent estimates."""
    value = above.mean / below.mean
    return lmc.Estimate(value, np.hypot(above.error, value * below.error) / abs(below.mean))


def table(headings: list[str], rows: list[list]) -> None:
    cells = [[f"{x:.4g}" if isinstance(x, float) else str(x) for x in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(headings, *cells, strict=True)]
    for line in [headings, ["-" * width for width in widths], *cells]:
        print("  ".join(map(str.ljust, line, widths)).rstrip())
    print()


def curve(axes, points: dict[float, lmc.Estimate], k: int, label: str, **look) -> None:
    """Draw estimates with their error bars, in the kth style."""
    means, errors = [x.mean for x in points.values()], [x.error for x in points.values()]
    axes.errorbar(list(points), means, errors, label=label, **lmc.plots.style(k) | look)


def panels(count: int = 1):
    return Figure((1.5 + 4.2 * count, 4), layout="constrained").subplots(1, count)


def save(axes, script: str) -> None:
    path = _command_line()[0] / f"{Path(script).stem}.png"
    path.parent.mkdir(parents=True, exist_ok=True)
    axes.figure.savefig(path, dpi=130)
    print(f"Saved {path}.")
