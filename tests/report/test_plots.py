import re

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import latticemc as lmc
from tests.support.exact import kaufman
from tests.support.in_process import in_process


@pytest.fixture
def axes():
    return Figure().subplots()


def run(size, temperature):
    return lmc.run(lmc.Ising(size=size, temperature=temperature), "heat-bath", steps=2000, seed=1)


def test_a_scan_has_temperature_along_the_axis_and_a_curve_for_each_size(axes):
    results = [run(size, temperature) for size in (4, 6, 8) for temperature in (3, 2)]
    assert lmc.plots.scan(results, "m2", axes) is axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("$T$", r"$\langle m^2 \rangle$")
    assert axes.get_legend_handles_labels()[1] == ["$L$ = 4", "$L$ = 6", "$L$ = 8"]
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
    assert re.search(r"\$e\$|langle e", axes.get_xlabel() + axes.get_ylabel())


def test_the_axis_of_a_scan_can_be_chosen(axes):
    scan = lmc.load_scan([run(size, temperature) for size in (4, 6) for temperature in (2, 3)])
    assert lmc.plots.scan(scan, "m2", axes, along="model.size").get_xlabel() == "$L$"
    assert axes.get_legend_handles_labels()[1] == ["$T$ = 2", "$T$ = 3"]


def test_pooled_runs_of_unequal_length_are_drawn(axes):
    short = lmc.run(lmc.Ising(size=4, temperature=3), "heat-bath", steps=500, seed=2)
    pooled = lmc.pool([run(4, 3), short])
    density, *_ = lmc.plots.histogram(pooled, "energy", axes).patches[0].get_data()
    energies = np.hstack([one.series["energy"] for one in pooled.pooled])
    assert density[0] * 0.25 == pytest.approx((energies == -2).mean())
    assert len(lmc.plots.trace(pooled, "energy", axes).lines) == 1


def test_a_configuration_shows_the_spins_where_they_are(axes):
    result = lmc.run(lmc.Potts(size=[6, 4], q=3, temperature=5), "heat-bath", steps=9, seed=1)
    (image,) = lmc.plots.configuration(result, axes).images
    np.testing.assert_array_equal(image.get_array().T, result.state["spins"][0])


@pytest.mark.parametrize("lattice", ["chain", "triangular", "honeycomb", "cubic"])
def test_every_lattice_has_a_picture(lattice, axes):
    result = lmc.run(
        lmc.Ising(lattice=lattice, size=4, temperature=9), "heat-bath", steps=9, seed=1
    )
    lmc.plots.configuration(result, axes)
    (picture,) = [*axes.images, *axes.collections]
    spins = result.state["spins"][0]
    up = (spins[..., 0] if lattice == "cubic" else spins) > 0
    slack = 0 if lattice in ("chain", "cubic") else 0.05  # cells at the edge are larger
    assert picture.get_array().mean() == pytest.approx(up.mean(), abs=slack)


def test_a_wang_landau_result_has_its_series_and_its_density_drawn(axes, tmp_path):
    result = lmc.run(lmc.Ising(size=4), "wang-landau", steps=2000, output=tmp_path / "r.h5")
    in_process("plot", result.file, "-o", tmp_path / "f.svg")
    assert "ln_f" in (tmp_path / "f.svg").read_text()
    (curve,) = lmc.plots.figure(result, "density-of-states", axes).lines
    assert curve.get_xdata()[0] == -32
    assert np.exp(curve.get_ydata()).sum() == pytest.approx(2**16)


def test_a_reweighted_curve_is_not_drawn_through_a_gap(axes):
    lmc.plots.reweighted(lmc.reweight([run(24, 1.8), run(24, 3.5)]), "energy", axes)
    x = axes.lines[0].get_xdata()
    assert np.nanmax(np.diff(x)) < 0.2 < np.diff(x[np.isfinite(x)]).max()


def test_the_command_draws_a_figure_by_name_for_each_temperature(tmp_path):
    exchange, file = lmc.ReplicaExchange(temperatures=[2, 2.5]), tmp_path / "r.h5"
    lmc.run(lmc.Ising(size=4), exchange, steps=2000, seed=1, output=file)
    plot = "plot", file, "-o", tmp_path / "f.svg", "--figure"
    in_process(*plot, "configuration")
    assert "$T$ = 2.5" in (tmp_path / "f.svg").read_text()
    in_process(*plot, "reweighted", "--only", "binder")
    assert "$U_4$" in (tmp_path / "f.svg").read_text()
    assert 'Did you mean "configuration"' in in_process(*plot, "configuraton", status=2)[1]


def test_a_new_figure_fits_a_column_and_tells_the_model_and_what_was_simulated():
    keys = {"temperature": 2.3, "record": ["structure_factor"]}
    models = [
        lmc.Ising(size=size, **keys).replace(temperature=t) for size in (4, 8) for t in (2.2, 2.4)
    ]
    scaling = lmc.finite_size_scaling([lmc.run(m, "wolff", steps=3000, seed=1) for m in models])
    axes = lmc.plots.scaling(scaling)
    assert axes.figure.get_figwidth() <= 3.4
    assert axes.figure.get_suptitle() == "Ising model, square lattice\n$J$ = 1"
    assert {"simulated", "reweighted"} <= set(axes.get_legend_handles_labels()[1])

    axes = lmc.plots.scaling(scaling, "correlation_length")
    assert "reweighted" not in axes.get_legend_handles_labels()[1]
    assert axes.get_ylabel() == r"$\xi$$/L$"
    length = scaling.results[4][0].estimates["correlation_length"].mean
    assert axes.containers[0][0].get_ydata()[0] == pytest.approx(length / 4)

    fit = scaling.collapse(nu=1)
    assert fit.warnings[0][:30] in lmc.plots.collapse(fit).figure.get_supxlabel()
    pyplot.close("all")


def test_wang_landau_draws_the_exact_specific_heat(axes):
    result = lmc.run(lmc.Ising(size=4), "wang-landau", steps=20_000, chains=8, seed=1)
    temperatures, heats = lmc.plots.figure(result, "specific-heat", axes).lines[0].get_data()
    expected = [kaufman(4, 4, t)["specific_heat"] for t in temperatures[::10]]
    assert heats[::10] == pytest.approx(expected, abs=0.02)
    assert temperatures[0] < 1.5 < 4 < temperatures[-1]
