"""The correlation function G(r) and the whole structure factor S(q), from recorded configurations.

Both are linear in the cross-spectra between the sites of a cell. Those are averaged over batches of
frames, and the batches give the errors.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise, product
from typing import TYPE_CHECKING, Any

import numpy as np

from latticemc.arrays import Array, Floats, ceil_div, spans
from latticemc.core.inputs import numeric_array
from latticemc.errors import InputError
from latticemc.geometry.lattices import Lattice
from latticemc.spins.extras import lattice_of

if TYPE_CHECKING:
    from latticemc.results.result import Result

BATCHES, FEWEST_BATCHES = 32, 8
TAUS_IN_A_BATCH = 10
MOST_CORRELATION = 0.2  # between successive batches
NUMBERS_AT_ONCE = 1 << 21
MOST_POINTS_ACROSS = 128  # of a figure, on either side of 0
TOO_SHORT = (
    "The configurations are too few or too correlated for these errors. Run longer, or more chains."
)


@dataclass(frozen=True)
class Correlations:
    """Values at many points, with their errors. Neighbouring values are correlated.

    Attributes:
        points: distances; or displacements or wave vectors, along the last axis.
        mean: in the shape of the points.
        error: likewise.
        warnings: on all values.
    """

    points: Floats
    mean: Floats
    error: Floats
    warnings: list[str]


def structure_factor(result: Result, wave_vectors: Any = None) -> Correlations:
    """Return S(q) = ⟨|Σ S exp(iq·r)|²⟩/N, summed over the spins' components.

    Args:
        result: of one temperature on a lattice, with `record = ["configurations"]`.
        wave_vectors: an array of them along its last axis, in units of the reciprocal vectors, and
            in any zone. Each must fit the lattice. By default all from 0 up to 1, in its shape.

    Returns:
        `Correlations`, with the wave vectors as `points`.

    Example:
        >>> model = lmc.Ising(size=8, temperature=3, coupling=-1, record=["configurations"])
        >>> found = structure_factor(lmc.run(model, "wolff", steps=20_000, seed=1))
        >>> found.points.reshape(-1, 2)[found.mean.argmax()].tolist()
        [0.5, 0.5]
    """
    lattice = _lattice_of(result)
    cells = np.array(lattice.cells)
    if wave_vectors is None:
        wave_vectors = np.moveaxis(np.indices(lattice.cells), 0, -1) / cells
    try:
        waves = numeric_array(wave_vectors, "") * np.ones(1)
        steps = waves.reshape(-1, len(cells)) * cells
    except ValueError:
        steps = waves = np.full(len(cells) + 1, 0.5)
    if waves.shape[-1] != len(cells) or abs(steps - steps.round()).max(initial=0) > 0.02:
        raise InputError(
            f"A wave vector needs {len(cells)} numbers, each a multiple of 1 over that side of "
            f"{lattice.cells}."
        )
    index = tuple((steps.round().astype(int) % cells).T)
    phases = np.exp(-2j * np.pi * (steps.round() / cells) @ lattice.cell._fractions.T)

    def at_waves(spectra: Array) -> Floats:
        sums = (phases[:, None] @ spectra[index] @ phases.conj()[..., None]).real
        return np.asarray(sums.reshape(waves.shape[:-1]) / lattice.sites)

    return _averaged(result, waves, lattice.cells, at_waves)


def correlation_function(result: Result, radial: bool = True) -> Correlations:
    """Return G(r) = ⟨S·S′⟩ of two sites. The square of the mean spin is not taken off.

    Args:
        result: of one temperature on a lattice, with `record = ["configurations"]`.
        radial: whether to average over all pairs at one distance, or at one displacement.

    Returns:
        `Correlations`, whose `points` are distances or Cartesian displacements, to the nearest
        periodic image.

    Example:
        >>> model = lmc.Ising(size=32, lattice="chain", temperature=1, record=["configurations"])
        >>> found = correlation_function(lmc.run(model, "wolff", steps=100_000, seed=1))
        >>> found.points[:3].tolist(), found.mean[:3].round(1).tolist()
        ([0.0, 1.0, 2.0], [1.0, 0.8, 0.6])
    """
    lattice = _lattice_of(result)
    sides = tuple(
        n if wraps else 2 * n - 1 for n, wraps in zip(lattice.cells, lattice.wraps, strict=True)
    )
    steps, pairs = _displacements(lattice, sides)
    if radial:
        steps = np.linalg.norm(steps, axis=-1)
    _, firsts, which = np.unique(
        (steps / (abs(steps).max() or 1)).round(9) + 0.0, True, True, axis=0
    )
    which = which.ravel()

    def by_displacement(spectra: Array) -> Floats:
        sums = np.fft.ifftn(spectra, axes=range(len(sides))).real.ravel()
        return np.bincount(which, sums) / np.bincount(which, pairs)

    return _averaged(result, steps[firsts], sides, by_displacement)


def _displacements(lattice: Lattice, sides: tuple[int, ...]) -> tuple[Floats, Floats]:
    """Return them by (cell, site, other site), flat, and how many pairs have each."""
    basis, axes, wraps = np.array(lattice.cell.basis), len(sides), np.array(lattice.wraps)
    cells = np.indices(sides).reshape(axes, -1).T
    cells = np.where(2 * cells > sides, cells - sides, cells)
    pairs = np.prod(lattice.cells - abs(cells) * ~wraps, axis=1).repeat(len(basis) ** 2)
    further = (0, 0), (0, basis.shape[1] - axes)
    steps = (np.pad(cells, further)[:, None, None] + basis[:, None] - basis).reshape(
        -1, basis.shape[1]
    )
    nearest = steps = lattice.cell._cartesian(steps)
    images = product(
        *([0, -n, n] if can and axes < 5 else [0] for n, can in zip(sides, wraps, strict=True))
    )
    for image in lattice.cell._cartesian(np.pad(np.array(list(images), float), further)):
        is_nearer = np.square(steps + image).sum(axis=1) < (1 - 1e-9) * np.square(nearest).sum(
            axis=1
        )
        nearest = np.where(is_nearer[:, None], steps + image, nearest)
    return nearest, pairs


def _lattice_of(result: Result) -> Lattice:
    if len(result.parts) > 1:
        raise InputError("This run has several temperatures. Take one of its `parts`.")
    geometry = getattr(result.model, "geometry", None)
    lattice = geometry and lattice_of(geometry)
    if not lattice or "configurations" not in result.frames:
        raise InputError('This needs spins on a lattice, with record = ["configurations"].')
    if not result.frames["configurations"].shape[1]:
        raise InputError("No configuration has been recorded. Lower configurations_every.")
    return lattice


def _averaged(
    result: Result, points: Floats, sides: tuple[int, ...], linear: Callable[[Array], Floats]
) -> Correlations:
    chains, frames = result.frames["configurations"].shape[:2]
    owners, doubts = result._owners, [*result.estimates["energy"].warnings]
    if owners is not None and owners.any():
        pieces, unit = 1, owners
    else:
        pieces = min(frames, ceil_div(BATCHES, chains))
        unit = np.arange(chains) * min(chains, 2 * BATCHES) // chains
    count = 0
    first = total = squares = successive = before = np.zeros(())
    for values in map(linear, _batches(result, sides, unit, pieces)):
        first = values if not count else first  # sums about it keep their digits
        values = values - first
        successive, before = successive + (values - before) ** 2 * bool(count % pieces), values
        total, squares, count = total + values, squares + values**2, count + 1
    with np.errstate(all="ignore"):
        variance = ((squares - total**2 / count) / (count - 1)).clip(min=0)
        scatter = successive / (2 * variance * (count - count // pieces))
    is_noisy = variance > 1e-12 * variance.max(initial=0)
    is_slow = False
    if pieces > 1:
        model: Any = result.model
        taus = [result.estimates[name].tau for name in ("energy", "m2", *model._requested_series())]
        length = result.steps_done / pieces / result.job["run"]["every"]
        is_slow = length < TAUS_IN_A_BATCH * np.nanmax([0, *taus])
        noise = 3 / math.sqrt(count * min(max(is_noisy.sum(), 1), 16))
        is_slow |= is_noisy.any() and 1 - scatter[is_noisy].mean() > MOST_CORRELATION + noise
    doubts += [TOO_SHORT] * bool(count < FEWEST_BATCHES or is_slow)
    return Correlations(points, first + total / count, np.sqrt(variance / count), doubts)


def _batches(result: Result, sides: tuple[int, ...], unit: Array, pieces: int) -> Iterator[Array]:
    """Yield the mean cross-spectra, by (wave, site, other site), of each piece of each unit."""
    model: Any = result.model
    lattice, frames = _lattice_of(result), result.frames["configurations"]
    moments, axes = model._moments, range(1, len(sides) + 1)
    at_once = max(
        1,
        NUMBERS_AT_ONCE
        // (math.prod(sides) * lattice.basis * (3 if moments is None else moments.shape[1])),
    )
    edges = np.arange(pieces + 1) * frames.shape[1] // pieces
    for number, (start, stop) in product(range(unit.max() + 1), pairwise(edges)):
        total: Any = 0
        chains = np.flatnonzero(unit == number)
        for chain, span in product(chains, spans(stop - start, at_once)):
            spins = frames[chain, start + span.start : start + span.stop]
            spins = spins.astype(float) if moments is None else moments[model.to_states(spins)]
            spins = spins.reshape(len(spins), *lattice.cells, lattice.basis, -1)
            if model.has_vacancies:
                own: Any = (
                    result.realizations[chain // result.job["run"]["chains"]].model
                    if model.disorder
                    else model
                )
                spins = spins * own._occupied.reshape(*spins.shape[1:-1], 1)
            waves = np.moveaxis(np.fft.fftn(spins, sides, axes), 0, -1)
            waves = waves.reshape(*sides, lattice.basis, -1)
            total = total + waves @ waves.conj().swapaxes(-1, -2)
        yield total / (len(chains) * (stop - start))


def draw_correlation_function(result: Result, axes: Any) -> Any:
    found = correlation_function(result)
    axes.errorbar(found.points, found.mean, found.error, fmt="o", markersize=2.5, linewidth=1)
    axes.axhline(0, color="0.8", linewidth=0.8, zorder=0)
    axes.set(xlabel="$r$", ylabel="$G(r)$")
    return axes


def draw_structure_factor(result: Result, axes: Any) -> Any:
    """A line in one dimension. In three, the plane (h h l) if the lattice has it."""
    from matplotlib.colors import LogNorm

    lattice = _lattice_of(result)
    cell, cells, units = lattice.cell, lattice.cells, np.eye(len(lattice.cells))
    fractions = abs(cell._fractions[:, None] - cell._fractions)
    zones = min(4, round(1 / fractions[fractions > 0.01].min(initial=1)))

    def along(side: int) -> Floats:
        stride = ceil_div(zones * side, MOST_POINTS_ACROSS)
        return np.arange(-(zones * side // stride), zones * side // stride + 1) * stride / side

    if len(cells) == 1:
        line = structure_factor(result, along(cells[0])[:, None])
        axes.errorbar(line.points[:, 0], line.mean, line.error, marker="o", markersize=2.5)
        axes.set(xlabel=r"$q/2\pi$", ylabel="$S(q)$")
        return axes
    is_diagonal = len(cells) > 2 and cells[0] == cells[1]
    plane = (units[0] + units[1], units[2]) if is_diagonal else (units[0], units[1])
    h, k = np.meshgrid(along(cells[0]), along(cells[1 + is_diagonal]))
    values = structure_factor(result, h[..., None] * plane[0] + k[..., None] * plane[1]).mean
    labels = {"xlabel": "$(h, h, 0)$", "ylabel": "$(0, 0, l)$"}
    one, other = np.array(plane) @ cell._reciprocal
    if not is_diagonal:
        across, up = (
            np.linalg.qr(np.transpose([one, other]))[1]
            if len(one) > 2
            else np.transpose([one, other])
        )
        h, k = h * across[0] + k * across[1], h * up[0] + k * up[1]
        labels = {"xlabel": r"$q_x/2\pi$", "ylabel": r"$q_y/2\pi$"}
    has_peaks = values.max() > 50 * np.median(values) > 0
    norm = LogNorm(np.quantile(values[values > 0], 0.02), clip=True) if has_peaks else None
    picture = axes.pcolormesh(h, k, values, norm=norm, shading="nearest", rasterized=True)
    axes.set(**labels, aspect=np.linalg.norm(other) / np.linalg.norm(one) if is_diagonal else 1)
    axes.figure.colorbar(picture, ax=axes, label="$S(q)$", shrink=0.7)
    return axes


FIGURES = {
    "structure-factor": draw_structure_factor,
    "correlation-function": draw_correlation_function,
}
