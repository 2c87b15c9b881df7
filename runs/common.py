"""What the scripts here share. Run one from the repository's root, as in

    python -m runs.spins.cubic [options of `latticemc run`]

It runs or resumes its job into results/, prints its findings, and saves a figure beside them.
"""

import subprocess
import sys
from pathlib import Path

from matplotlib.figure import Figure

import latticemc as lmc


def run_job(script: str, *options: str, name: str = "") -> list[lmc.Result]:
    """Run the job file that is named like the script, and return its results."""
    job = Path(script).with_suffix(".toml")
    folder = Path("results", name or job.stem)
    command = [sys.executable, "-m", "latticemc", "run", job, "-o", folder, *options, *sys.argv[1:]]
    if status := subprocess.run(command, stdout=subprocess.DEVNULL, check=False).returncode:
        sys.exit(status)
    results = [part for file in folder.glob("*.h5") for part in lmc.load(file).parts]
    return sorted(results, key=_place)


def _place(result: lmc.Result) -> tuple:
    model, sampler = result.model, result.sampler
    numbers = [getattr(model, key, None) for key in ("sites", "temperature")]
    numbers += [getattr(sampler, key, None) for key in ("alpha", "dt")]
    return sampler.kind, [number or 0 for number in numbers], str(result.file)


def panels(count: int = 1):
    return Figure((1.5 + 4.2 * count, 4), layout="constrained").subplots(1, count)


def save(axes, script: str) -> None:
    path = Path("results", Path(script).stem).with_suffix(".png")
    path.parent.mkdir(exist_ok=True)
    axes.figure.savefig(path, dpi=130)
    print(f"Saved {path}.")
