"""A picture of a spin model's last configuration."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from latticemc.arrays import Array, Floats
from latticemc.errors import InputError
from latticemc.geometry.lattices import Lattice
from latticemc.spins.extras import lattice_of

MOST_PIXELS = 1024  # along a side; larger lattices show a corner
MOST_SITES = 1 << 16  # likewise, where sites are not pixels
PIXELS = 700
MOST_ARROWS = 1600
MOST_CHAINS = 32


def configuration(result: Any, axes: Any) -> Any:
    """Draw the first chain's spins on their lattice. A line or a graph has a row for each chain."""
    model, spins = result.model, result.state.get("spins")
    if spins is None:
        raise InputError("This run has saved no configuration yet.")
    lattice, has_arrows = lattice_of(model.geometry), model._moments is None
    spins = spins[:MOST_CHAINS]
    spins = spins.reshape(len(spins), model.sites, -1)
    values, look, bar_look = _of_vectors(spins) if has_arrows else _of_states(model, spins[..., 0])
    look |= {"interpolation": "nearest", "rasterized": True}
    if lattice is None or len(lattice.cells) == 1:
        picture = axes.imshow(values[:, : 4 * MOST_PIXELS], aspect="auto", **look)
        axes.set(xlabel="site", ylabel="chain")
    else:
        sites, places, image, extent = _plane(lattice)
        shown = np.ma.masked_array(values[0][sites[image]], image < 0)
        picture = axes.imshow(shown, origin="lower", extent=extent, **look)
        axes.set(xlabel="$x$" + " (in the lowest layer)" * (len(lattice.cells) > 2), ylabel="$y$")
        if has_arrows and len(sites) <= MOST_ARROWS:
            spacing = math.sqrt(
                (extent[1] - extent[0]) * (extent[3] - extent[2]) * (image >= 0).mean() / len(sites)
            )
            arrows = spins[0, sites, :2].T * 0.8 * spacing
            axes.quiver(*places.T, *arrows, pivot="middle", angles="xy", scale_units="xy", scale=1)
    axes.locator_params(integer=True, min_n_ticks=1)
    bar = axes.figure.colorbar(picture, ax=axes, label=bar_look["label"], shrink=0.6)
    bar.set_ticks(bar_look["ticks"], labels=bar_look["labels"])
    return axes


def _of_states(model: Any, spins: Array) -> tuple[Array, dict[str, Any], dict[str, Any]]:
    from matplotlib import colormaps

    named = np.sort(model.to_spins(np.arange(model.states, dtype=np.uint8)))
    ticks = range(0, model.states, math.ceil(model.states / 10))
    labels = [f"{s:+}".replace("-", "−") if named[0] < 0 and s else str(s) for s in named[ticks]]
    # Viridis also varies in lightness, so everyone can tell its colours apart.
    look = {
        "cmap": colormaps["viridis"].resampled(model.states),
        "vmin": -0.5,
        "vmax": model.states - 0.5,
    }
    return np.searchsorted(named, spins), look, {"label": "spin", "ticks": ticks, "labels": labels}


def _of_vectors(spins: Array) -> tuple[Array, dict[str, Any], dict[str, Any]]:
    if spins.shape[-1] == 3:
        bar = {"label": "$S^z$", "ticks": [-1, 0, 1], "labels": ["−1", "0", "1"]}
        return spins[..., 2], {"cmap": "coolwarm", "vmin": -1, "vmax": 1}, bar
    bar = {"label": "angle", "ticks": [-math.pi, 0, math.pi], "labels": ["−π", "0", "π"]}
    look = {"cmap": "twilight_shifted", "vmin": -math.pi, "vmax": math.pi}
    return np.arctan2(spins[..., 1], spins[..., 0]), look, bar


def _plane(lattice: Lattice) -> tuple[Array, Floats, Array, list[float]]:
    """Return the lowest layer's sites, their places, which each pixel shows, and the extent."""
    from scipy.spatial import KDTree

    cell, axes = lattice.cell, len(lattice.cells)
    are_pixels = cell.sites == 1 and np.array_equal(cell.vectors, np.eye(axes))
    most = MOST_PIXELS if are_pixels else max(2, math.isqrt(MOST_SITES // cell.sites))
    corner = replace(
        lattice, cells=(*np.minimum(lattice.cells[:2], most).tolist(), *[1] * (axes - 2))
    )
    *cells, basis = np.indices((*corner.cells, cell.sites)).reshape(axes + 1, -1)
    sites = np.ravel_multi_index((*cells, basis), (*lattice.cells, cell.sites))
    places = corner.places()
    is_lowest = (places[:, 2:] <= places[np.lexsort(places.T)[0], 2:] + 1e-6).all(axis=1)
    sites, places = sites[is_lowest], places[is_lowest, :2]
    if are_pixels:
        across, up = corner.cells[:2]
        return (
            sites,
            places,
            np.arange(len(sites)).reshape(across, up).T,
            [-0.5, across - 0.5, -0.5, up - 0.5],
        )
    frame = np.linalg.cholesky(np.array(cell.vectors)[:2] @ np.transpose(cell.vectors[:2]))
    tree = KDTree(places := places @ frame)
    spacing = math.sqrt(np.linalg.det(frame) * math.prod(corner.cells) / len(sites))
    low, high = places.min(axis=0) - 0.7 * spacing, places.max(axis=0) + 0.7 * spacing
    x, y = (np.arange(*ends, (high - low).max() / PIXELS) for ends in zip(low, high, strict=True))
    distance, image = tree.query(np.stack(np.meshgrid(x, y), axis=-1))
    return (
        sites,
        places,
        np.where(distance < 0.9 * spacing, image, -1),
        [low[0], high[0], low[1], high[1]],
    )
