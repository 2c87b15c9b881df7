"""Histograms of a particle run, with errors: the dimer's free energy, and g(r)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np

from latticemc.analysis.bins import bin_size
from latticemc.analysis.estimates import Estimate, estimate
from latticemc.analysis.moments import NeedsSingleSamples
from latticemc.analysis.samples import Block, as_samples
from latticemc.arrays import SLAB_BYTES, Array, Floats, ceil_div, spans
from latticemc.core.checks import checked, finite, positive, whole
from latticemc.core.parameters import Parameters
from latticemc.engine.memory import check_memory
from latticemc.errors import InputError
from latticemc.results.result import Result
from molecular.particles.trajectories import Bonded, check_frames, particles_of, sides_of

MOST_BINS = 10_000
TAIL = 1e-3  # of the samples, left out at either end of a free-energy profile by default
FOR_QUANTILES = 10**6  # samples
POOR = 0.3  # a relative error that means fewer than about ten independent visits
REACH = 4  # of g(r) by default, in diameters
PAIRS = 1 << 19  # held at once


@dataclass(frozen=True)
class Profile:
    """A function that is known on bins. What cannot be known is NaN.

    Attributes:
        edges: of the bins; `centres` has their middles.
        value: in each bin.
        error: one standard error, allowing for correlation in time. Those of neighbouring bins are
            correlated.
        warnings: sentences on why the values may be wrong.

    Example:
        >>> fluid = mol.WcaFluid(particles=16, density=0.5)
        >>> result = lmc.run(fluid, mol.Mala(dt=5e-4), steps=1000, trajectory_every=10, seed=1)
        >>> mol.radial_distribution(result, bins=4, reach=2).centres
        array([0.25, 0.75, 1.25, 1.75])
    """

    edges: Floats
    value: Floats
    error: Floats
    warnings: list[str]

    @property
    def centres(self) -> Floats:
        return (self.edges[:-1] + self.edges[1:]) / 2


def _interval(value: Any) -> tuple[float, float]:
    if np.shape(np.array(value, object)) != (2,) or not finite(value[0]) < finite(value[1]):
        raise ValueError("must be a lower and a higher number")
    return float(value[0]), float(value[1])


class Histogram(Parameters):
    bins: Annotated[int, checked(whole(1, MOST_BINS))]
    limits: Annotated[tuple[float, float] | None, checked(_interval, optional=True)] = None
    reach: Annotated[float | None, checked(positive, optional=True)] = None


def free_energy(
    result: Result,
    bins: int = 40,
    limits: tuple[float, float] | None = None,
    *,
    jacobian: bool = True,
) -> Profile:
    """Return the dimer's free energy −T ln p(xi), where p is the probability density of `xi`.

    Args:
        result: of a dimer. It needs no trajectory.
        bins: how many.
        limits: the least and greatest xi; by default they leave out a thousandth of the samples at
            either end.
        jacobian: whether to keep −(d − 1) T ln r, the entropy of turning a bond of length r.
            Without it this is the potential of mean force, which with no solvent is the bond's
            energy plus a constant.

    Returns:
        A `Profile`, with `centres`, `value`, `error` and `warnings`.

    Example:
        >>> result = lmc.run(mol.Dimer(), mol.Mala(dt=5e-4), steps=2000, seed=1)
        >>> mol.free_energy(result, bins=10).value.shape
        (10,)
    """
    model, asked = particles_of(result), Histogram(bins=bins, limits=limits)
    if not isinstance(model, Bonded):
        raise InputError("The free energy along xi needs the result of a dimer.")
    if len(result.parts) > 1:
        raise InputError("The result has several temperatures. Take one of its `parts`.")
    if result.job["run"].get("bin_size"):
        raise NeedsSingleSamples("A free energy")
    (xi,) = as_samples(result.series["xi"], "xi").blocks
    edges = np.histogram_bin_edges([], asked.bins, asked.limits or _bulk(xi))
    binned = _Counts(xi.chains, xi.length, edges)
    for first, slab in xi.slabs():
        binned.add(np.arange(xi.chains)[:, None], first + np.arange(slab.shape[1]), slab)

    chance, error = _arrays(binned.estimates())
    chance[chance == 0] = math.nan
    measure, warnings = np.diff(edges), list(result.estimates["xi"].warnings)
    if not jacobian:  # xi weighted by r^(d − 1)
        lengths = (model.cutoff + 2 * model.w * edges).clip(min=0)
        measure = np.diff(lengths**model.dimension) / (2 * model.w * model.dimension)
        if beyond := np.count_nonzero(lengths[1:] > sides_of(model).min() / 2):
            warnings.append(
                f"In the last {beyond} bins the bond is longer than half the box and cannot turn "
                "freely, so their values are too high. Enlarge the box, or take narrower limits."
            )
    if poor := np.count_nonzero(~(error < POOR * chance)):
        warnings.append(
            f"{poor} of {asked.bins} bins were visited too seldom for a reliable value. "
            "Run longer, or take fewer bins or narrower limits."
        )
    value = -model.temperature * np.log(chance / measure)
    return Profile(edges, value, model.temperature * error / chance, warnings)


def radial_distribution(result: Result, bins: int = 80, reach: float | None = None) -> Profile:
    """Return g(r) of all pairs in a trajectory. It is 1 for an ideal gas of any size.

    Args:
        result: of particles, run with `trajectory_every`.
        bins: how many.
        reach: the largest r: by default 4 sigma, and at most half the box. At a fixed reach and
            density, the time for a frame grows in proportion to the particles.

    Returns:
        A `Profile`, with `centres`, `value`, `error` and `warnings`.

    Example:
        >>> fluid = mol.WcaFluid(particles=16, density=0.5)
        >>> result = lmc.run(fluid, mol.Mala(dt=5e-4), steps=1000, trajectory_every=10, seed=1)
        >>> float(mol.radial_distribution(result).value[0])  # no two particles overlap
        0.0
    """
    check_frames(result)
    model, asked = particles_of(result), Histogram(bins=bins, reach=reach)
    box = sides_of(model)
    reach = asked.reach or min(REACH * model.sigma, box.min() / 2)
    if reach > box.min() / 2:
        raise InputError(f"reach must be at most half the box, {box.min() / 2:.6g}, not {reach:g}.")
    if model.particles < 2:
        raise InputError("g(r) needs at least two particles.")
    edges = np.linspace(0, reach, asked.bins + 1)
    ball = math.pi if model.dimension == 2 else 4 * math.pi / 3
    ideal = np.diff(ball * edges**model.dimension / box.prod()) * (model.particles - 1)

    position = result.frames["position"]
    chains, frames = position.shape[:2]
    binned = _Counts(chains, frames, edges)
    frame_bytes = 8 * chains * model.particles * model.dimension
    for span in spans(frames, max(1, SLAB_BYTES // frame_bytes)):
        slab = position[:, span]
        in_a_row = slab.reshape(-1, *slab.shape[2:])
        for which, distance in _distances(in_a_row, box, reach, ideal.sum()):
            chain, frame = np.divmod(which, slab.shape[1])
            binned.add(chain, span.start + frame, distance)

    found = binned.estimates()
    value, error = _arrays(found) / (model.particles * ideal)
    return Profile(edges, value, error, found[value.argmax()].warnings)


def _bulk(series: Block) -> tuple[float, float]:
    """Return the range of a series without its tails, judged from evenly spaced samples."""
    stride = ceil_div(series.length, max(1, FOR_QUANTILES // series.chains))
    some = np.hstack([slab[:, -first % stride :: stride].copy() for first, slab in series.slabs()])
    low, high = np.quantile(some, [TAIL, 1 - TAIL])
    return low, high


def _distances(
    frames: Floats, box: Floats, reach: float, neighbours: float
) -> Iterator[tuple[Array, Floats]]:
    """Yield the frame and the distance of each ordered pair within reach, some at a time."""
    from scipy.spatial import cKDTree

    _, particles, dimension = frames.shape
    at_once = max(1, int(PAIRS / (1 + neighbours)))
    for span in spans(len(frames), max(1, at_once // particles)):
        # Small frames share a tree: they lie out of each other's reach along a further axis.
        which = np.repeat(np.arange(span.start, span.stop), particles)
        points = np.column_stack([frames[span].reshape(-1, dimension), which * 2 * box.max()])
        periods = [*box, 2 * box.max() * (len(frames) + 1)]
        tree = cKDTree(points, boxsize=periods)
        for part in spans(len(points), at_once):
            near = tree.indices[part]  # in the tree's order, so they lie close together
            pairs = cKDTree(points[near], boxsize=periods).sparse_distance_matrix(
                tree, reach, output_type="ndarray"
            )
            pairs = pairs[near[pairs["i"]] != pairs["j"]]
            yield which[pairs["j"]], pairs["v"]


class _Counts:
    """A histogram for each short stretch of each chain, which makes a time series of every bin."""

    def __init__(self, chains: int, length: int, edges: Floats) -> None:
        self._length, self._edges = length, edges
        self._stretch = bin_size(as_samples(np.broadcast_to(0.0, (chains, length))))
        shape = ceil_div(length, self._stretch), chains, len(edges) - 1
        check_memory(8 * math.prod(shape), "This histogram", "Take fewer bins.")
        self._counts = np.zeros(shape, np.int64)

    def add(self, chain: Array, sample: Array, values: Floats) -> None:
        _, chains, bins = self._counts.shape
        place = (values - self._edges[0]) * (bins / (self._edges[-1] - self._edges[0]))
        inside = (place >= 0) & (place < bins)
        row = np.broadcast_to(sample // self._stretch * chains + chain, values.shape)
        np.add.at(self._counts.reshape(-1), row[inside] * bins + place[inside].astype(int), 1)

    def estimates(self) -> list[Estimate]:
        """Return each bin's count per sample. A last, short stretch adds only to the mean."""
        means = self._counts.sum(axis=0).mean(axis=0) / self._length
        series = self._counts[: self._length // self._stretch].T
        return [
            replace(estimate(counts / self._stretch), mean=mean)
            for counts, mean in zip(series, means, strict=True)
        ]


def _arrays(estimates: list[Estimate]) -> Floats:
    return np.array([(found.mean, found.error) for found in estimates]).T
