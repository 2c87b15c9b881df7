"""What the scripts of this folder share."""

import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import norm

import latticemc as lmc
import molecular as mol
from runs import common

DATA = common._command_line()[0] / "data"


def run_on(table: Path, script: str) -> lmc.Result:
    """Run the script's job on a larger table than its own."""
    setting = f"model.data={json.dumps(str(table.resolve()), ensure_ascii=False)}"
    (result,) = common.run_job(script, "--set", setting, name=table.stem)
    return result


def print_table(title: str, names: Sequence[str], rows: Mapping[str, Iterable[object]]) -> None:
    cells = [[f"{x:.7g}" if isinstance(x, float) else x for x in row] for row in rows.values()]
    common.table([title, *names], [[label, *row] for label, row in zip(rows, cells, strict=True)])


def estimates(result: lmc.Result, suffix: str = "") -> list[lmc.Estimate]:
    return [result.estimates[name + suffix] for name in result.model.series()]


def mean_ess(result: lmc.Result) -> float:
    return float(np.mean([found.ess for found in estimates(result)]))


def effort(result: lmc.Result) -> str:
    records = result.state["records"].sum()
    return (
        f"a mean ess of {mean_ess(result):,.0f} in {result.cpu_seconds:.0f} CPU seconds, "
        f"from {records:.2g} records"
    )


def normal_approximation(model: lmc.Model) -> tuple[np.ndarray, np.ndarray]:
    """Return the maximum-likelihood fit, and its standard errors."""
    return model.laplace.mode, np.sqrt(np.diag(model.laplace.covariance))


def marginals(*results: lmc.Result):
    """Lay the results over each other and the normal approximation, and return the panels."""
    count = len(results[0].model.series())
    panels = Figure((max(11, 3.2 * count), 3.8), layout="constrained").subplots(1, count)
    for result in results:
        mol.plots.marginals(result, panels)
    for panel, mode, sd in zip(panels, *normal_approximation(results[0].model), strict=True):
        x = np.linspace(*panel.get_xlim(), 200)
        panel.plot(x, norm.pdf(x, mode, sd), "--", color="0.4", linewidth=1, label="normal")
        panel.set(ylim=(0, 1.15 * panel.get_ylim()[1]))  # room for the legend
    panels[0].legend(frameon=False, fontsize="small", loc="upper left")
    return panels
