"""What the field looks at in a spin glass: the distribution of the overlap, and equilibration."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from latticemc.analysis.curves import Curve, Stretch
from latticemc.analysis.display import Readable
from latticemc.analysis.estimates import Estimate, estimate
from latticemc.arrays import Integers, ceil_div
from latticemc.audits.disorder import over_realizations, window
from latticemc.errors import InputError
from latticemc.spins import disorder_audits
from latticemc.spins.overlaps import OVERLAP

if TYPE_CHECKING:
    from latticemc.results.result import Result

MOST_BARS = 51
MOST_WINDOWS = 12
FEWEST_TRIPS = 3
OUTLYING = 8  # times the median change


def overlap_distribution(result: Result) -> Curve:
    """Return P(q). Under disorder it is the average over the realizations.

    Args:
        result: of one temperature, with `record = ["overlap"]`. With `bin_size`, it has kept one
            sample of the overlap for each bin.

    Returns:
        A `Curve` with the overlaps `x`, the density `mean`, and its `error`.

    Example:
        >>> model = lmc.Ising(size=4, temperature=5, record=["overlap"])
        >>> curve = overlap_distribution(lmc.run(model, "heat-bath", steps=5000, seed=1))
        >>> float(curve.x[curve.mean.argmax()])
        0.0
    """
    model = _model_of(result, OVERLAP in result.series, 'record = ["overlap"]')
    samples, sites, q = result._plain.samples(OVERLAP), model.sites, model.states
    if samples.binned:
        samples = samples.statistic("last")
    # Every bar takes equally many of the values that the overlap can have.
    spacing = q / (q - 1) / sites
    width = spacing * ceil_div(sites + 1, MOST_BARS)
    edges = (
        1 + spacing / 2 - width * np.arange(np.ceil(spacing * (sites + 1) / width - 1e-9) + 1)
    )[::-1]
    bars = [
        estimate(samples.of_entries(lambda x, low=low: ((low < x) & (x <= low + width)) / width))  # type: ignore[misc]
        for low in edges[:-1]
    ]
    doubts = tuple(Stretch(-np.inf, np.inf, w) for w in result.estimates["overlap2"].warnings)
    means, errors = np.transpose([(bar.mean, bar.error) for bar in bars])
    return Curve((edges[:-1] + width / 2).round(12) + 0.0, means, np.diag(errors), doubts)


@dataclass(frozen=True, repr=False)
class Equilibration(Readable):
    """Averages over successive halves of a run, in logarithmic time. The last ones should agree.

    Attributes:
        steps: where each window ends, after the warm-up. It begins at half of that.
        averages: by name, an `Estimate` for each window.
        identity: with Gaussian couplings, the energy less what the link overlap implies. It is 0
            in equilibrium.
        slow: the realizations with fewer than three round trips; without replica exchange, those
            whose two halves differ far more than is usual.
    """

    steps: list[int]
    averages: dict[str, list[Estimate]]
    identity: list[Estimate]
    slow: Integers

    @property
    def _columns(self) -> dict[str, list[Estimate]]:
        return self.averages | ({"identity": self.identity} if self.identity else {})

    def __repr__(self) -> str:
        rows = [["steps", *self._columns], *zip(self.steps, *self._columns.values(), strict=True)]
        lines = ["".join(f"{cell!s:>22}" for cell in row) for row in rows]
        return "\n".join([*lines, f"slow realizations: {np.array2string(self.slow, threshold=40)}"])


def equilibration(result: Result) -> Equilibration:
    """Show how an average over disorder has settled, and name its slow realizations.

    Args:
        result: of one temperature, for a model with `disorder`.

    Returns:
        An `Equilibration`, which prints as a table.

    Example:
        >>> disorder = {"bond_dilution": 0.2, "realizations": 20}
        >>> model = lmc.Ising(size=4, temperature=2, disorder=disorder)
        >>> equilibration(lmc.run(model, "heat-bath", steps=800, bin_size=100, seed=1)).steps
        [100, 200, 400, 800]
    """
    has_many = result._owners is not None and result._owners.any() and "energy" in result.series
    model = _model_of(result, bool(has_many), "several realizations of disorder")
    run: Any = result._audited
    energy = run.samples("energy")
    count = min(MOST_WINDOWS, min(block.length for block in energy.blocks).bit_length())
    stops = 0.5 ** np.arange(count)[::-1]
    watched = {one.estimate: one.samples(run) for one in disorder_audits.watched(model)}
    averages = {
        name: [over_realizations(window(samples, stop / 2, stop), energy) for stop in stops]
        for name, samples in watched.items()
    }
    identity = []
    if model.disorder and disorder_audits.obeys_gaussian_identity(model):
        excesses = (disorder_audits.gaussian_identity(run, stop / 2, stop) for stop in stops)
        identity = [over_realizations(excess, energy) for excess in excesses]
    if "round_trips" in result.series:
        trips = (
            window(run.samples("round_trips"), 0, 1)
            * result.steps_done
            / result.job["run"]["every"]
        )
        is_slow = trips.round(6) < FEWEST_TRIPS
    else:
        first = next(iter(watched.values()))
        changes = abs(window(first, 1 / 2, 1) - window(first, 0, 1 / 2))
        is_slow = changes > OUTLYING * np.median(changes)
    length = min(block.length for block in energy.blocks)
    steps = [int(length * stop) * result._spacing for stop in stops]
    return Equilibration(steps, averages, identity, np.flatnonzero(is_slow))


def _model_of(result: Result, is_suitable: bool, demand: str) -> Any:
    if len(result.parts) > 1:
        raise InputError("This run has several temperatures. Take one of its `parts`.")
    if not (is_suitable and hasattr(result.model, "states")):
        raise InputError(f"This needs a run of a spin model with {demand}.")
    return result.model


def draw_overlap_distribution(result: Result, axes: Any) -> Any:
    curve = overlap_distribution(result)
    axes.errorbar(curve.x, curve.mean, curve.error, marker="o", markersize=2.5, linewidth=1)
    axes.set(xlabel="overlap $q$", ylabel="$P(q)$", ylim=(0, None))
    return axes


def draw_equilibration(result: Result, axes: Any) -> Any:
    """Draw each average as its distance from the last window's, in errors of that."""
    found, symbols = equilibration(result), result.declaration.symbols
    for (name, column), marker in zip(found._columns.items(), "osD^v", strict=False):
        origin, unit = (name != "identity") * column[-1].mean, column[-1].error or 1
        distances = [(one.mean - origin) / unit for one in column]
        label = f"${symbols[name]}$" if name in symbols else name
        axes.plot(found.steps, distances, marker=marker, markersize=3.5, linewidth=1, label=label)
    axes.axhspan(-1, 1, color="0.9", zorder=0)
    axes.set(xscale="log", xlabel="steps", ylabel="errors from the end")
    axes.minorticks_off()
    axes.set_xticks(found.steps[::-2], [f"{steps:,}" for steps in found.steps[::-2]])
    axes.margins(y=0.3)
    axes.legend(frameon=False, fontsize="small", ncols=3)
    return axes
