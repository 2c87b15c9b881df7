"""Plots of particles. Each draws on the axes that it is given, or on new ones, and returns them."""

import warnings
from itertools import combinations, product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.colors import to_rgba

from latticemc.arrays import Floats
from latticemc.core.model import Drawing
from latticemc.errors import InputError, LatticeMCWarning
from latticemc.report.labels import Labels
from latticemc.report.layout import drawing_on
from latticemc.report.plots import COLOURS, style
from latticemc.results.result import Result
from molecular.particles import analysis
from molecular.particles.trajectories import (
    Particles,
    check_frames,
    checked_index,
    particles_of,
    sides_of,
)

SOLVENT, BONDED = COLOURS[5], COLOURS[1]
TURN, TILT = np.radians([25, 18])  # of the view in three dimensions
MANY = 5_000  # particles, beyond which outlines and vector graphics are a burden


def free_energy(result: Result, axes: Axes | None = None, **options: Any) -> Axes:
    """Plot the dimer's free energy along `xi`.

    Args:
        result: of a dimer.
        axes: to draw on; by default those of a new figure.
        options: those of `molecular.free_energy`.

    Returns:
        The axes.

    Example:
        >>> result = lmc.run(mol.Dimer(), mol.Mala(dt=5e-4), steps=2000, seed=1)
        >>> mol.plots.free_energy(result, bins=10).figure.savefig("free-energy.png")
    """
    label = "free energy" if options.get("jacobian", True) else "potential of mean force"
    return _profile(result, analysis.free_energy(result, **options), axes, r"$\xi$", label)


def radial_distribution(result: Result, axes: Axes | None = None, **options: Any) -> Axes:
    """Plot g(r) of a trajectory.

    Args:
        result: of particles, run with `trajectory_every`.
        axes: to draw on; by default those of a new figure.
        options: those of `molecular.radial_distribution`.

    Returns:
        The axes.

    Example:
        >>> fluid = mol.WcaFluid(particles=16, density=0.5)
        >>> result = lmc.run(fluid, mol.Mala(dt=5e-4), steps=1000, trajectory_every=10, seed=1)
        >>> mol.plots.radial_distribution(result, bins=20).figure.savefig("g.png")
    """
    axes = _profile(result, analysis.radial_distribution(result, **options), axes, "$r$", "$g(r)$")
    axes.axhline(1, color="0.7", linewidth=0.8, zorder=0)
    return axes


def frame(
    result: Result, axes: Axes | None = None, *, chain: int = 0, index: int | None = None
) -> Axes:
    """Draw the particles in their box.

    The periodic box is centred on the dimer, if there is one. Three dimensions are projected.

    Args:
        result: of particles.
        axes: to draw on; by default those of a new figure.
        chain: the one to draw.
        index: of a frame of the trajectory; by default the particles as the run left them.

    Returns:
        The axes.

    Example:
        >>> fluid = mol.WcaFluid(particles=16, density=0.5)
        >>> result = lmc.run(fluid, mol.Mala(dt=5e-4), steps=1000, trajectory_every=10, seed=1)
        >>> mol.plots.frame(result, index=-1).figure.savefig("frame.png")
    """
    model = particles_of(result)
    position, title = _chosen(result, chain, index)
    centre = _centre(model, position)
    position = centre + _nearest(position - centre, sides_of(model))
    colours = np.tile(to_rgba(SOLVENT), (model.particles, 1))
    colours[np.ravel(model.bonds).astype(int)] = to_rgba(BONDED)
    draw = _draw_flat if model.dimension == 2 else _draw_solid
    with drawing_on(axes, Labels([result])) as axes:
        draw(axes, model, position, colours, centre)
        axes.set(aspect="equal", title=title)
    return axes


def figures(model: Particles) -> dict[str, Drawing]:
    """Return what `latticemc plot --figure` offers for this model."""
    of_all: dict[str, Drawing] = {
        "configuration": frame,
        "radial-distribution": radial_distribution,
    }
    return of_all | {"free-energy": free_energy} if model.bonds else of_all


def _profile(
    result: Result, profile: analysis.Profile, axes: Axes | None, xlabel: str, ylabel: str
) -> Axes:
    for sentence in profile.warnings:
        warnings.warn(sentence, LatticeMCWarning, stacklevel=3)
    with drawing_on(axes, Labels([result])) as axes:
        look: dict[str, Any] = style(len(axes.containers)) | {"markersize": 2.5, "capsize": 0}
        axes.errorbar(profile.centres, profile.value, profile.error, **look)
        axes.set(xlabel=xlabel, ylabel=ylabel)
    return axes


def _chosen(result: Result, chain: int, index: int | None) -> tuple[Floats, str]:
    chain = checked_index("chain", chain, result.job["run"]["chains"])
    if index is None:
        if "position" not in (state := result.state):
            raise InputError(f"{result.file or 'The result'} has no positions yet.")
        return state["position"][chain], f"chain {chain}, latest state"
    check_frames(result)
    position = result.frames["position"]
    index = checked_index("index", index, position.shape[1])
    step = (index + 1) * result.job["run"]["trajectory_every"]
    return position[chain, index], f"chain {chain}, step {step:,}"


def _centre(model: Particles, position: Floats) -> Floats:
    if not model.bonds:
        return sides_of(model) / 2
    one, other = position[list(model.bonds[0])]
    return (one + _nearest(other - one, sides_of(model)) / 2) % sides_of(model)


def _nearest(separation: Floats, box: Floats) -> Floats:
    return separation - box * np.round(separation / box)


def _draw_flat(
    axes: Axes, model: Particles, position: Floats, colours: Floats, centre: Floats
) -> None:
    """A disc that crosses a wall comes back in through the opposite one."""
    shifts = sides_of(model) * np.array(list(product((-1, 0, 1), repeat=2)))
    images = position + shifts[:, None]
    shown = (abs(images - centre) < (sides_of(model) + model.sigma) / 2).all(axis=2)
    _add_discs(axes, model, images[shown], colours[shown.nonzero()[1]])
    _add_bonds(axes, model, position)
    low, high = centre - sides_of(model) / 2, centre + sides_of(model) / 2
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel="$x$", ylabel="$y$")


def _draw_solid(
    axes: Axes, model: Particles, position: Floats, colours: Floats, centre: Floats
) -> None:
    """Spheres are painted from the back, where they are darker."""
    seen = _projected(position - centre)
    corners = sides_of(model) * np.array(list(product((-0.5, 0.5), repeat=3)))
    outline = _projected(corners)
    colours[:, :3] *= 0.75 + 0.25 * seen[:, 2:] / outline[:, 2].max()
    if model.bonds:  # the solvent must not hide the dimer
        bonded = np.ravel(model.bonds)
        colours[:, 3] = 0.3
        colours[bonded], seen[bonded, 2] = (
            to_rgba(BONDED),
            seen[bonded, 2] + 2 * sides_of(model).max(),
        )
    order = seen[:, 2].argsort()
    _add_discs(axes, model, seen[order, :2], colours[order])
    _add_bonds(axes, model, seen[:, :2])
    for i, j in combinations(range(8), 2):
        if np.count_nonzero(corners[i] != corners[j]) == 1:
            is_behind = outline[:, 2].argmin() in (i, j)
            axes.plot(
                *outline[[i, j], :2].T, color="0.3", linewidth=0.8, zorder=0 if is_behind else 2
            )
    width, height = outline[:, :2].max(axis=0) + model.sigma / 2
    axes.set(xlim=(-width, width), ylim=(-height, height))
    axes.set_axis_off()


def _projected(points: Floats) -> Floats:
    """Return coordinates to the right, upwards and towards the viewer."""
    right = np.array([np.cos(TURN), np.sin(TURN), 0])
    towards = np.array([np.sin(TURN) * np.cos(TILT), -np.cos(TURN) * np.cos(TILT), np.sin(TILT)])
    return points @ np.column_stack([right, np.cross(towards, right), towards])


def _add_discs(axes: Axes, model: Particles, centres: Floats, colours: Floats) -> None:
    discs = EllipseCollection(
        model.sigma,
        model.sigma,
        0,
        units="xy",
        offsets=centres,
        offset_transform=axes.transData,
        facecolors=colours,
        edgecolors=colours * [0.4, 0.4, 0.4, 1],
        linewidths=0.5 if len(centres) < MANY else 0,
        rasterized=len(centres) >= MANY,
    )
    axes.add_collection(discs)


def _add_bonds(axes: Axes, model: Particles, centres: Floats) -> None:
    segments = [centres[list(bond)] for bond in model.bonds]
    axes.add_collection(LineCollection(segments, colors="black", linewidths=1.5, zorder=3))
