import numpy as np
import pytest
from matplotlib.figure import Figure

import latticemc as lmc


@pytest.fixture
def axes():
    return Figure().subplots()


def run(size, temperature):
    return lmc.run(lmc.Ising(size=size, temperature=temperature), "heat-bath", steps=2000, seed=1)


def test_a_scan_has_temperature_along_the_axis_and_a_curve_for_each_size(axes):
    results = [run(size, temperature) for size in (4, 6, 8) for temperature in (3, 2)]
    assert lmc.plots.scan(results, "m2", axes) is axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("temperature", "m2")
    assert axes.get_legend_handles_labels()[1] == ["size = 4", "size = 6", "size = 8"]
    expected = [[2, results[1].estimates["m2"].mean], [3, results[0].estimates["m2"].mean]]
    assert axes.containers[0][0].get_xydata().tolist() == expected


def test_a_histogram_gives_each_level_of_a_discrete_series_its_own_bin(axes):
    result = run(4, 3)
    density, edges, _ = lmc.plots.histogram(result, "energy", axes).patches[0].get_data()
    assert np.diff(edges) == pytest.approx(0.25)
    assert density[0] * 0.25 == pytest.approx((result.series["energy"] == -2).mean())


@pytest.mark.parametrize("name", ["trace", "histogram", "autocorrelation", "binning"])
def test_a_frozen_series_is_drawn_with_labels(name, axes):
    getattr(lmc.plots, name)(run(4, 0.01), "energy", axes)
    axes.figure.draw_without_rendering()
    assert "energy" in axes.get_xlabel() + axes.get_ylabel()
