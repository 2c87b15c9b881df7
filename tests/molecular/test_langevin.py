import numpy as np
import pytest
from scipy import integrate, linalg, sparse, special, stats

import latticemc as lmc
import molecular as mol
from tests.support.exact import assert_agrees
from tests.support.walks import path_with_fixed_noise

J = np.array([[0, 1], [-1, 0]])
SKEW = np.array([[0, 1, -0.5], [-1, 0, 2], [0.5, -2, 0]])
STIFFNESS = np.array([[2, 0.5, 0], [0.5, 1, 0], [0, 0, 3]])
GAUSSIAN = mol.Potential(
    energy="x**2 + x*y/2 + y**2/2 + 1.5*z**2",
    temperature=0.7,
    observables={"x": "x", "xx": "x*x", "xy": "x*y", "yz": "y*z"},
)
TORUS = mol.Potential(
    energy="cos(x) + sin(pi * y) / 2",
    period=[2 * np.pi, 2],
    observables={"cos": "cos(x)", "x": "x", "y2": "y**2"},
)
RING = mol.Potential(energy="(x**2 + y**2)**2")


def run(model, sampler, steps, chains=64, **options):
    return lmc.run(model, sampler, steps=steps, chains=chains, seed=1, workers=1, **options)


def moments(covariance):
    return {"x": 0, "xx": covariance[0, 0], "xy": covariance[0, 1], "yz": covariance[1, 2]}


@pytest.mark.vector
@pytest.mark.parametrize("alpha", [0, 1.5])
def test_euler_maruyama_has_exactly_the_bias_of_its_recursion(alpha):
    dt, temperature = 0.05, GAUSSIAN.temperature
    drift = (np.eye(3) + alpha * SKEW) @ STIFFNESS
    covariance = linalg.solve_discrete_lyapunov(
        np.eye(3) - dt * drift, 2 * temperature * dt * np.eye(3)
    )
    result = run(GAUSSIAN, mol.EulerMaruyama(dt=dt, alpha=alpha, rotation=SKEW), 100_000, every=10)
    assert_agrees(
        result, moments(covariance) | {"energy": (STIFFNESS * covariance).sum() / 2}, 4e-3
    )


@pytest.mark.vector
@pytest.mark.parametrize(
    "sampler",
    [
        mol.Mala(dt=0.4),
        mol.Mala(dt=0.1, alpha=1, rotation=SKEW),
        mol.Splitting(dt=0.8),
        mol.Splitting(dt=0.05, alpha=1, rotation=SKEW),  # its bias is of the fifth order in dt
    ],
    ids=repr,
)
def test_metropolised_steps_keep_a_gaussian(sampler):
    exact = moments(GAUSSIAN.temperature * np.linalg.inv(STIFFNESS)) | {"energy": 1.5 * 0.7}
    assert_agrees(run(GAUSSIAN, sampler, 60_000, every=10), exact, 4e-3)


@pytest.mark.parametrize("kind", [mol.EulerMaruyama, mol.Splitting])
def test_a_cold_chain_follows_the_drift(kind):
    """This fixes the sign and the size of α, which no average shows."""
    cold = GAUSSIAN.replace(temperature=1e-12, start=[1, 2, 3])
    end = run(cold, kind(dt=1e-5, alpha=2, rotation=SKEW), 20_000, 1, warmup=0, every=1000)
    exact = linalg.expm(-0.2 * (np.eye(3) + 2 * SKEW) @ STIFFNESS) @ [1, 2, 3]
    assert end.state["position"][0] == pytest.approx(exact, abs=2e-3)


def test_the_flow_of_the_splitting_is_of_fourth_order():
    """With a vanishing gradient and no noise to speak of, only the flow is left: a rigid turn."""
    flat = mol.Potential(energy="0", temperature=1e-20, start=[1, 0])
    errors = []
    for steps in (10, 20):
        sampler = mol.Splitting(dt=1 / steps, alpha=2, flow=["-y", "x"])
        end = run(flat, sampler, steps, 1, warmup=0).state["position"][0]
        errors.append(np.linalg.norm(end - [np.cos(2), np.sin(2)]))
    assert errors[0] / errors[1] == pytest.approx(16, rel=0.02)


@pytest.mark.parametrize("kind", [mol.EulerMaruyama, mol.Mala, mol.Splitting])
def test_free_particles_spread_by_2dTt(kind):
    free = mol.Potential(energy="0", dimension=3, temperature=2.5)
    ends = run(free, kind(dt=0.1), 20, 4000, warmup=0, every=20).state["position"]
    assert (ends**2).sum(axis=1).mean() == pytest.approx(30, rel=4.5 * np.sqrt(2 / ends.size))


def test_mala_with_a_large_step_accepts_as_quadrature_says():
    dt = 1.5
    x, noise = np.meshgrid(*[np.linspace(-8, 8, 1601)] * 2)
    proposal = (1 - dt) * x + np.sqrt(2 * dt) * noise
    chance = np.exp(np.minimum(0, dt * (x**2 - proposal**2) / 4))
    acceptance = np.average(chance, weights=stats.norm.pdf(x) * stats.norm.pdf(noise))
    result = run(mol.Potential(energy="x**2 / 2"), mol.Mala(dt=dt), 40_000, every=4)
    assert_agrees(result, {"energy": 0.5, "acceptance": acceptance}, 1.5e-3)


def test_mala_keeps_within_a_support():
    half = mol.Potential(energy="x - log(x)", support="x > 0", start=1)  # Gamma(2)
    assert_agrees(run(half, mol.Mala(dt=0.5), 40_000, every=10), {"x1": 2})


@pytest.mark.parametrize(
    "sampler",
    [
        mol.EulerMaruyama(dt=0.004, alpha=1),
        mol.Mala(dt=0.5, alpha=1),
        mol.Splitting(dt=0.05, alpha=1),
        mol.RandomWalk(sd=3),
        mol.Skipping(radius=2),
        mol.Slice(sd=1, halting=4),
    ],
    ids=lambda sampler: sampler.kind,
)
def test_periodic_domains(sampler):
    weighted = [
        integrate.quad(lambda y, k=k: y**k * np.exp(-np.sin(np.pi * y) / 2), 0, 2) for k in (0, 2)
    ]
    exact = {
        "cos": -special.i1(1) / special.i0(1),
        "x": np.pi,
        "y2": weighted[1][0] / weighted[0][0],
    }
    steps = 100_000 if sampler.kind == "euler-maruyama" else 10_000
    result = run(TORUS, sampler, steps, 32, every=10)
    assert_agrees(result, exact, 0.01)
    assert 0 <= result.series["x"].min() < result.series["x"].max() <= 2 * np.pi


def test_a_flow_keeps_the_target():
    result = run(RING, mol.Splitting(dt=0.05, alpha=3, flow=["-y", "x"]), 20_000, every=10)
    assert_agrees(result, {"energy": 0.5}, 3e-3)


def test_every_way_to_give_a_rotation_is_the_same(tmp_path):
    ring = np.roll(np.eye(3), 1, axis=1) - np.roll(np.eye(3), -1, axis=1)
    np.savetxt(tmp_path / "j.csv", ring, delimiter=",")
    entries = [[i, j, ring[i, j]] for i, j in np.argwhere(ring).tolist()]
    ways = [ring, sparse.csr_array(ring), str(tmp_path / "j.csv"), {"size": 3, "entries": entries}]
    ends = [
        path_with_fixed_noise(GAUSSIAN, mol.EulerMaruyama(dt=0.01, alpha=2, rotation=way))["xy"]
        for way in ["circulant", *ways]
    ]
    assert all(np.array_equal(end, ends[0]) for end in ends)


@pytest.mark.parametrize("inline", [True, False])
def test_a_sparse_rotation_is_stored(inline, tmp_path, rng):
    size = 3 if inline else 60
    upper = sparse.triu(rng.normal(size=(size, size)))
    sampler = mol.Mala(dt=1e-3, alpha=1, rotation=upper - upper.T)
    model = mol.Potential(energy="x1**2", dimension=size)
    run(model, sampler, 10, 1, warmup=0, output=tmp_path / "r.h5")
    stored = lmc.load(tmp_path / "r.h5")
    again = run(stored.model, stored.sampler, 10, 1, warmup=0)
    assert np.array_equal(again.state["position"], stored.state["position"])


@pytest.mark.parametrize(
    ("model", "keys", "message"),
    [
        (RING, {"rotation": [[0, 1], [1, 0]]}, r"antisymmetric, but J\[0, 1\]"),
        (RING, {"rotation": [[1, 1], [-1, 0]]}, r"antisymmetric, but J\[0, 0\]"),
        (RING, {"rotation": SKEW}, "3 × 3, and the model has 2"),
        (RING, {"rotation": "dimer"}, "two or more particles"),
        (RING, {"rotation": "spiral"}, "must be a square matrix"),
        (RING, {"rotation": J, "flow": ["-y", "x"]}, "not both"),
        (RING, {"flow": ["-y", "2 * x"]}, "does not preserve the target"),
        (RING.replace(energy="x**2 + 1e8 * y**2"), {"flow": ["1", "0"]}, "does not preserve"),
        (RING.replace(energy="max(abs(x) - 5, 0)**2"), {"flow": ["1", "0"]}, "does not preserve"),
        (RING.replace(energy="x**2 + y**2 + 3 * (x > 0.5)"), {}, r"jumps at \(0.5, "),
        (RING.replace(energy="x**2 + y**2 + floor(y / 20) / 10"), {}, "jumps"),
        (RING, {"flow": ["-y"]}, "each of the 2 coordinates"),
        (TORUS.replace(energy="0"), {"flow": ["y", "0"]}, "does not repeat"),
        (GAUSSIAN, {}, "give a rotation or a flow"),
        (RING.replace(support="x < 1"), {}, "out of the support"),
        (mol.Dimer(), {"flow": ["1"]}, "give a rotation"),
        (lmc.Ising(size=4, temperature=2), {}, "in the continuum"),
    ],
)
def test_refusals(model, keys, message):
    with pytest.raises(lmc.InputError, match=message):
        run(model, mol.EulerMaruyama(dt=0.01, alpha=1, **keys), 10)


@pytest.mark.parametrize(
    "energy",
    [
        "x**2 if abs(x) < 1 else 2 * abs(x) - 1",
        "abs(x - 0.3)",
        "abs(x) + 1 / (x - 2)**2",
        "exp(abs(x))",
    ],
)
def test_a_kink_or_a_pole_is_no_jump(energy):
    assert run(mol.Potential(energy=energy), mol.EulerMaruyama(dt=1e-3), 10).finished


def test_mala_sees_a_jump():
    step = mol.Potential(energy="x**2 / 2 + 3 * (x > 0)")
    exact = -np.sqrt(2 / np.pi) * np.tanh(1.5)
    assert_agrees(run(step, mol.Mala(dt=0.5), 20_000, every=10), {"x1": exact}, 3e-3)


@pytest.mark.vector
@pytest.mark.parametrize("sampler", [mol.EulerMaruyama(dt=0.01), mol.Splitting(dt=0.01, alpha=1)])
def test_one_diverging_chain_is_named(sampler):
    starts = np.zeros((64, 2))
    starts[37] = 30
    with pytest.raises(lmc.SimulationError, match=r"Chain 37 blew up at step \d .*Lower dt"):
        run(RING.replace(start=starts), sampler, 1000)


@pytest.mark.parametrize("sampler", [mol.Mala(dt=0.5), mol.RandomWalk(sd=1), mol.Slice(sd=1)])
def test_an_undefined_energy_is_no_silent_rejection(sampler):
    with pytest.raises(lmc.SimulationError, match=r"Chain \d+ .* at step \d+ .* support"):
        run(mol.Potential(energy="x - log(x)", start=1), sampler, 1000)


def test_an_undefined_observable_is_named():
    model = mol.Potential(energy="x**2", observables={"root": "sqrt(x)"})
    with pytest.raises(lmc.SimulationError, match='"root" = nan'):
        run(model, mol.Mala(dt=0.1), 100)


def test_a_blow_up_keeps_what_was_saved(tmp_path):
    hill = mol.Potential(energy="-x**2 / 2", start=1)  # x grows by 1% a step
    file, sampler = tmp_path / "r.h5", mol.EulerMaruyama(dt=0.01)
    before = run(hill, sampler, 500, 2, warmup=0, output=file).series["x1"][:]
    with pytest.raises(lmc.SimulationError, match="blew up"):
        run(hill, sampler, 100_000, 2, warmup=0, output=file)
    assert np.array_equal(lmc.load(file).series["x1"][:, :500], before)
