import numpy as np
import pytest
from scipy import integrate

import latticemc as lmc
import molecular as mol
from tests.support.exact import assert_agrees


def lennard_jones(r):
    return 4 * (r**-12 - r**-6)


FLUIDS = [
    (
        mol.LennardJonesFluid(particles=40, box=[6.5, 9], tail=False),
        lambda r: (r < 3) * lennard_jones(r),
    ),
    (
        mol.LennardJonesFluid(
            particles=333, box=[6, 7, 16], cutoff=2.2, sigma=1.1, epsilon=2, tail=False
        ),
        lambda r: (r < 2.42) * 2 * lennard_jones(r / 1.1),
    ),
    (
        mol.WcaFluid(particles=150, box=[2.4, 100]),
        lambda r: (r < 2 ** (1 / 6)) * (1 + lennard_jones(r)),
    ),
    (
        mol.PairFluid(particles=27, box=5, pair="a * exp(-r) / r", cutoff=2, constants={"a": 3}),
        lambda r: (r < 2) * 3 * np.exp(-r) / r,
    ),
    (
        mol.PairFluid(particles=300, density=3, dimension=3, pair="(cutoff - r)**2", cutoff=1.2),
        lambda r: (r < 1.2) * (1.2 - r) ** 2,
    ),
]


@pytest.mark.vector
@pytest.mark.parametrize("chains", [1, 9])
@pytest.mark.parametrize(("model", "pair"), FLUIDS)
def test_energy_pressure_and_forces_match_all_pairs(model, pair, chains, rng):
    sides, (i, j), h = np.array(model.sides), np.triu_indices(model.particles, 1), 1e-8

    def total(x, scale=1):
        apart = abs(x[i] - x[j]) % sides
        return pair(scale * np.linalg.norm(np.minimum(apart, sides - apart), axis=1)).sum()

    result = lmc.run(model, "hmc", steps=5, warmup=40, chains=chains, seed=1)
    positions = result.state["position"]
    for chain, (x, gradient) in enumerate(zip(positions, model.gradients(positions), strict=True)):
        assert result.series["energy"][chain, -1] * len(x) == pytest.approx(total(x))
        virial = (total(x, 1 - h) - total(x, 1 + h)) / (2 * h)
        pressure = (len(x) * model.temperature + virial / len(sides)) / sides.prod()
        assert result.series["pressure"][chain, -1] == pytest.approx(pressure, 1e-4, 1e-5)
        way = rng.normal(size=x.shape)
        slope = (total(x + h * way) - total(x - h * way)) / (2 * h)
        assert (gradient * way).sum() == pytest.approx(slope, 1e-4, 1e-3)


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_tail_is_the_integral_beyond_the_cut_off(dimension):
    model = mol.LennardJonesFluid(particles=125, density=0.5, dimension=dimension, cutoff=2.5)

    def beyond(f):
        shell = 0.5 * np.pi * (dimension - 1)
        return shell * integrate.quad(lambda r: f(r) * r ** (dimension - 1), 2.5, np.inf)[0]

    still = mol.Mala(dt=1e-30)
    with_tail, without = (lmc.run(model.replace(tail=x), still, steps=1) for x in (True, False))
    virial = beyond(lambda r: 24 * (2 * r**-12 - r**-6))
    for name, tail in {"energy": beyond(lennard_jones), "pressure": virial / 2 / dimension}.items():
        assert with_tail.series[name][0, 0] - without.series[name][0, 0] == pytest.approx(tail)


def test_hmc_sees_the_jump_and_does_not_tune_on_it():
    """Two particles in a square well, which has no force at all."""
    model = mol.PairFluid(particles=2, box=[3, 4], pair="-1.5", cutoff=1)
    inside = np.pi * np.exp(1.5) / (12 + np.pi * np.expm1(1.5))
    exact = {"energy": -0.75 * inside, "specific_heat": 1.5**2 * inside * (1 - inside) / 2}
    assert_agrees(lmc.run(model, "hmc", steps=10_000, chains=16, seed=1), exact, 2e-3)


@pytest.mark.validation
@pytest.mark.parametrize(
    ("model", "known"),
    [
        (
            mol.LennardJonesFluid(particles=500, dimension=3, temperature=0.85, density=0.776),
            {"energy": (-5.5119, 4e-4), "pressure": (0.007, 0.002)},
        ),
        (
            mol.LennardJonesFluid(particles=500, dimension=3, temperature=0.85, density=0.86),
            {"energy": (-6.0300, 6e-4)},
        ),
        (
            mol.WcaFluid(particles=500, dimension=3, density=0.8),
            {"energy": (0.824, 0.001), "pressure": (6.598, 0.006)},
        ),
    ],
)
def test_liquids_have_the_values_of_nist_and_lammps(model, known):
    estimates = lmc.run(model, "hmc", steps=40_000, chains=2, seed=1).estimates
    for name, (value, error) in known.items():
        found = estimates[name]
        assert abs(found.mean - value) < 4.5 * np.hypot(found.error, error)
        assert found.error < 1.5 * error


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"pair": "1 / x"}, "pair: .* is not a known name"),
        ({"pair": "log(r - 1)"}, "not a number at r"),
        ({"pair": "-1 / r**3"}, "would collapse"),
        ({"box": [8, 3]}, "less than twice the cut-off"),
        ({"box": [8, 8, 8], "dimension": 2}, "has dimension 2, and 3 sides"),
    ],
)
def test_a_fluid_that_makes_no_sense_is_refused(keys, message):
    keys = {"particles": 9, "box": 8, "pair": "1 / r", "cutoff": 2} | keys
    with pytest.raises(lmc.InputError, match=message):
        lmc.run(mol.PairFluid(**keys), "hmc", steps=1000)
