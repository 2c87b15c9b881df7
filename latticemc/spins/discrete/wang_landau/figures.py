"""The figures of a Wang–Landau run."""

from contextlib import suppress
from typing import Any

import numpy as np

from latticemc.arrays import Floats
from latticemc.errors import InputError
from latticemc.results.result import Result
from latticemc.spins.discrete.wang_landau.density import DensityOfStates, density_of_states

TEMPERATURES = 120
LOWEST_SHOWN = 0.05  # of the peak
BLUE = "#0072B2"


def density(result: Result, axes: Any) -> Any:
    """Plot ln g against the energy, or against the number of events."""
    found = density_of_states(result)
    _band(axes, found.levels, found.ln_g, found.error)
    if found._counts_events:
        axes.set(xlabel="events $k$", ylabel=r"$\ln g(k)$")
    else:
        axes.set(xlabel="$E$", ylabel=r"$\ln g(E)$")
    return axes


def specific_heat(result: Result, axes: Any) -> Any:
    """Plot C(T) about its peak, wherever the walk covers it."""
    found = density_of_states(result)
    temperatures, means, _ = _heats(found, _scale(result, found) * np.geomspace(0.02, 50, 200))
    # A first-order peak is narrow, so the grid closes in on it.
    around = temperatures[max(means.argmax() - 1, 0) : means.argmax() + 2]
    shown = temperatures[means >= LOWEST_SHOWN * means.max()]
    wide = np.linspace(0.8 * shown[0], min(1.25 * shown[-1], 2.5 * around[-1]), TEMPERATURES)
    _band(axes, *_heats(found, np.union1d(wide, np.linspace(around[0], around[-1], 40))))
    axes.set(xlabel="$T$", ylabel="$C/N$", ylim=(0, None))
    return axes


def _scale(result: Result, found: DensityOfStates) -> float:
    """A typical temperature."""
    model: Any = result.model
    if found._counts_events:
        return float(model.kt())
    return float(np.ptp(found.levels) / np.ptp(found.ln_g)) if np.ptp(found.ln_g) else 1.0


def _heats(found: DensityOfStates, temperatures: Floats) -> Floats:
    rows = []
    for temperature in temperatures:
        with suppress(InputError):
            heat = found.at(temperature)["specific_heat"]
            if heat.warnings == found.warnings:
                rows.append((temperature, heat.mean, heat.error))
    if not rows:
        raise InputError("This run covers no temperature. Widen energies.")
    return np.transpose(rows)


def _band(axes: Any, x: Floats, mean: Floats, error: Floats) -> None:
    axes.plot(x, mean, color=BLUE, linewidth=1, marker="." if len(x) < 40 else None)
    axes.fill_between(x, mean - error, mean + error, color=BLUE, alpha=0.25, linewidth=0)
