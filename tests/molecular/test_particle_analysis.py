"""The free energy along xi, g(r), and the pictures of particles."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad

import latticemc as lmc
import molecular as mol
from molecular.particles import analysis
from tests.support.commands import latticemc
from tests.support.ideal_gas import Diffuse, IdealGas

CUTOFF = 2 ** (1 / 6)


def over_bins(function, edges):
    return np.array([quad(function, low, high)[0] for low, high in pairwise(edges)])


def assert_scatters_by_its_errors(profile, exact):
    """Errors that are too large fail this as well as those that are too small."""
    z = (profile.value - exact) / profile.error
    assert abs(z).max() < 4.5
    assert 0.4 < z.std() < 1.8


@pytest.fixture(scope="module")
def dimer():
    options = {"steps": 4_000, "every": 10, "chains": 3, "trajectory_every": 200, "seed": 1}
    return lmc.run(mol.Dimer(), mol.Mala(dt=5e-4), workers=1, **options)


@pytest.mark.parametrize(("dimension", "temperature", "w"), [(2, 0.7, 0.5), (3, 1.3, 0.3)])
def test_the_free_energy_of_a_lone_dimer_matches_quadrature(dimension, temperature, w):
    model = mol.Dimer(particles=2, dimension=dimension, temperature=temperature, w=w, h=2, box=8)
    sampler = mol.Mala(dt=0.012 * w * w)
    result = lmc.run(model, sampler, steps=150_000, every=5, chains=8, seed=1, workers=1)

    def turning(xi):
        return (CUTOFF + 2 * w * xi) ** (dimension - 1)

    def weight(xi):
        return turning(xi) * np.exp(-2 * (1 - (2 * xi - 1) ** 2) ** 2 / temperature)

    for jacobian, measure in ((True, lambda xi: 1), (False, turning)):
        profile = mol.free_energy(result, 30, (-0.2, 1.2), jacobian=jacobian)
        chance = over_bins(weight, profile.edges) / quad(weight, -1, 2)[0]
        exact = -temperature * np.log(chance / over_bins(measure, profile.edges))
        assert abs(profile.value - exact).max() < 0.1
        assert abs((profile.value - exact) / profile.error).max() < 4.5
        assert not profile.warnings


def test_errors_of_the_free_energy_match_the_scatter_between_runs():
    model, sampler = mol.Dimer(particles=2), mol.Mala(dt=2e-3)
    profiles = [
        mol.free_energy(lmc.run(model, sampler, steps=40_000, seed=seed), 4, (-0.1, 1.1))
        for seed in range(30)
    ]
    scatter = np.var([profile.value for profile in profiles], axis=0, ddof=1)
    claimed = np.mean([profile.error**2 for profile in profiles], axis=0)
    assert np.sqrt(np.mean(scatter / claimed)) == pytest.approx(1, abs=0.4)


def test_the_profile_is_the_histogram_however_it_is_read(dimer, tmp_path, monkeypatch):
    monkeypatch.setattr("latticemc.analysis.samples.SLAB_BYTES", 500)
    stored = lmc.run(dimer.model, dimer.sampler, output=tmp_path / "r.h5", **dimer.job["run"])
    profile, xi = mol.free_energy(stored, bins=7), dimer.series["xi"]
    np.testing.assert_allclose(profile.edges[[0, -1]], np.quantile(xi, [0.001, 0.999]))
    density = np.histogram(xi, profile.edges)[0] / xi.size / np.diff(profile.edges)
    np.testing.assert_allclose(np.exp(-profile.value), density)


def test_bins_that_mean_little_are_pointed_out(dimer):
    profile = mol.free_energy(dimer, bins=10, limits=(-3, 3), jacobian=False)
    assert np.isnan([profile.value[[0, -1]], profile.error[[0, -1]]]).all()
    assert "longer than half the box" in profile.warnings[-2]
    assert "too seldom" in profile.warnings[-1]


@pytest.mark.parametrize("pairs", [10, 1000, 10**6])
def test_g_counts_every_pair_once(pairs, dimer, monkeypatch):
    monkeypatch.setattr(analysis, "PAIRS", pairs)
    monkeypatch.setattr(analysis, "SLAB_BYTES", 6000)
    profile, position = mol.radial_distribution(dimer, bins=20), dimer.frames["position"]
    one, other = np.triu_indices(16, 1)
    apart = (position[:, :, one] - position[:, :, other] + 2.6) % 5.2 - 2.6
    counts, edges = np.histogram(np.linalg.norm(apart, axis=-1), 20, (0, 2.6))
    ideal = apart[..., 0].size * np.pi * np.diff(edges**2) / 5.2**2
    np.testing.assert_allclose(profile.value, counts / ideal)


@pytest.mark.parametrize("dimension", [2, 3])
def test_g_of_a_small_ideal_gas_is_one(dimension):
    gas = IdealGas(particles=20, dimension=dimension)
    result = lmc.run(gas, Diffuse(dt=0.02), steps=1500, chains=2, trajectory_every=1, seed=1)
    profile = mol.radial_distribution(result, bins=30)
    assert_scatters_by_its_errors(profile, 1)
    assert 4.5 * profile.error.min() < 1 / 20  # or N in place of N − 1 would pass


def test_g_of_two_particles_is_their_boltzmann_factor():
    model = mol.WcaFluid(particles=2, box=2.5, temperature=2)
    options = {"steps": 100_000, "every": 100, "trajectory_every": 10, "chains": 4, "seed": 1}
    profile = mol.radial_distribution(lmc.run(model, mol.Mala(dt=3e-3), **options), bins=50)

    def ring(r):
        return 2 * np.pi * r * np.exp(-((2 * min(r, CUTOFF) ** -6 - 1) ** 2) / 2)

    free = 2.5**2 - np.pi * CUTOFF**2 + quad(ring, 0.5, CUTOFF)[0]
    exact = over_bins(ring, profile.edges) / np.diff(np.pi * profile.edges**2) * 2.5**2 / free
    seen = exact > 0.05
    assert abs((profile.value - exact)[seen] / profile.error[seen]).max() < 4.5
    assert profile.error.max() < 0.1
    assert not profile.value[profile.centres < 0.8].any()


def test_what_cannot_be_analysed_is_refused(dimer):
    fluid = lmc.run(mol.WcaFluid(particles=1, box=3), mol.Mala(dt=1e-3), steps=10)
    alone = lmc.run(fluid.model, fluid.sampler, steps=10, trajectory_every=5)
    for function, result, options, named in [
        (mol.free_energy, fluid, {}, "result of a dimer"),
        (mol.free_energy, "r.h5", {}, "Give a result"),
        (mol.free_energy, dimer, {"bins": 0}, "bins"),
        (mol.free_energy, dimer, {"limits": (1, 0)}, "lower and a higher"),
        (mol.free_energy, dimer, {"limits": 1}, "lower and a higher"),
        (mol.radial_distribution, fluid, {}, "trajectory_every"),
        (mol.radial_distribution, alone, {}, "two particles"),
        (mol.radial_distribution, dimer, {"reach": 2.7}, "half the box"),
        (mol.plots.frame, dimer, {"index": 20}, "index must be a whole number from -20 to 19"),
        (mol.plots.frame, dimer, {"chain": 3}, "chain must"),
    ]:
        with pytest.raises(lmc.InputError, match=named):
            function(result, **options)


def test_plots_show_the_profiles_and_pass_on_their_warnings():
    brief = lmc.run(mol.Dimer(), mol.Mala(dt=5e-4), steps=50, trajectory_every=10, seed=1)
    for name in ("free_energy", "radial_distribution"):
        profile = getattr(mol, name)(brief, bins=12)
        with pytest.warns(lmc.LatticeMCWarning) as said:
            axes = getattr(mol.plots, name)(brief, bins=12)
        assert "too short" in str(said[0].message)
        np.testing.assert_array_equal(axes.lines[0].get_data(), [profile.centres, profile.value])


def test_a_picture_keeps_the_dimer_whole_and_shows_every_particle(dimer):
    for index, position in (
        (3, dimer.frames["position"][1, 3]),
        (None, dimer.state["position"][1]),
    ):
        axes = mol.plots.frame(dimer, chain=1, index=index)
        discs, bond = axes.collections
        apart = (discs.get_offsets()[:, None] - position + 2.6) % 5.2 - 2.6
        coincide = abs(apart).max(axis=2) < 1e-9
        assert coincide.any(axis=0).all()
        assert coincide.any(axis=1).all()
        xi = dimer.series["xi"][1, -1 if index is None else 79]
        assert np.linalg.norm(np.diff(bond.get_segments()[0], axis=0)) == pytest.approx(CUTOFF + xi)


def test_a_picture_in_three_dimensions_has_each_particle_once():
    result = lmc.run(mol.Dimer(dimension=3, particles=40), mol.Mala(dt=1e-4), steps=10)
    axes = mol.plots.frame(result)
    assert len(np.unique(axes.collections[0].get_offsets(), axis=0)) == 40
    assert len(axes.lines) == 12


def test_the_command_line_draws_each_figure(dimer, tmp_path):
    lmc.run(dimer.model, dimer.sampler, output=tmp_path / "r.h5", **dimer.job["run"])
    labels = {"configuration": "latest state", "radial-distribution": "g(r)", "free-energy": "xi"}
    for name, label in labels.items():
        latticemc("plot", tmp_path / "r.h5", "--figure", name, "-o", tmp_path / "f.svg")
        assert label in (tmp_path / "f.svg").read_text()


@pytest.mark.validation
def test_g_matches_mdanalysis(tmp_path):
    import MDAnalysis
    from MDAnalysis.analysis.rdf import InterRDF

    model = mol.WcaFluid(particles=500, density=0.7, dimension=3)
    options = {"steps": 10_000, "trajectory_every": 500, "seed": 1, "output": tmp_path / "r.h5"}
    ours = mol.radial_distribution(lmc.run(model, mol.EulerMaruyama(dt=1e-4), **options))
    atoms = MDAnalysis.Universe(str(tmp_path / "r.h5md"), to_guess=()).atoms
    theirs = InterRDF(atoms, atoms, 80, (0, 4), exclusion_block=(1, 1)).run()
    np.testing.assert_allclose(ours.value, theirs.results.rdf, atol=2e-3)  # it has float32
