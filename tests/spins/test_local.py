"""The local kernels against exact answers."""

import numpy as np
import pytest

import latticemc as lmc
from latticemc.spins.discrete.local import rules
from latticemc.spins.discrete.local.kernels import choose
from latticemc.spins.discrete.local.samplers import SIX_RULES
from tests.support import exact
from tests.support.exact import assert_agrees, brief_and_long

RULES = [sampler.kind_name() for sampler in SIX_RULES]
every_rule = pytest.mark.parametrize("rule", RULES)


def random_graph(sites, bonds, couplings):
    rng = np.random.default_rng(sites)
    first = np.arange(bonds) % sites
    second = (first + rng.integers(1, sites, bonds)) % sites
    values = rng.normal(size=bonds) if couplings is None else rng.choice(couplings, bonds)
    return np.column_stack([first, second, values])


def under_each_rule(models):
    """With two states, all rules but heat bath have one matrix, so their repeats can wait."""

    def marks(model, rule):
        if model.states == 2 and rule not in ("metropolis", "heat-bath", "suwa-todo"):
            return [pytest.mark.validation]
        return [pytest.mark.vector] * (rule == "suwa-todo")

    cases = [
        pytest.param(m, rule, marks=marks(m, rule), id=f"{describe(m)}-{rule}")
        for m in models
        for rule in RULES
    ]
    return pytest.mark.parametrize(("model", "rule"), cases)


def kernel_of(model, chains):
    return choose(model.hamiltonian(), rules.metropolis, True, chains).kernel


def describe(model):
    return "-".join(str(value) for key, value in model.table().items() if value and key != "bonds")


SMALL = [
    # A naive sweep of some rule is not ergodic on the first six.
    lmc.Potts(lattice="chain", size=8, q=2, temperature=1),
    lmc.Potts(lattice="chain", size=6, q=3, temperature=1),
    lmc.Potts(size=2, q=2, temperature=1.5),
    lmc.Ising(size=3, temperature=3),
    lmc.Ising(size=4, temperature="critical"),
    lmc.Potts(size=2, q=4, temperature=np.inf),
    lmc.Ising(size=4, temperature=3, field=0.5),
    lmc.Ising(lattice="triangular", size=[3, 4], temperature=1, coupling=-1),
    lmc.Ising(lattice="honeycomb", size=[2, 3], temperature=1.5, boundary="open", field=-0.2),
    lmc.Ising(lattice="cubic", size=[2, 3, 2], temperature=5),
    lmc.Potts(size=3, q=4, temperature=0.9),
    lmc.Potts(size=[2, 4], q=3, temperature=0.7, coupling=-1, field=0.4, boundary="open"),
    lmc.Potts(size=2, q=10, temperature=0.8, field=0.3),
    lmc.Potts(lattice="chain", size=3, q=21, temperature=0.6, field=0.3),
    lmc.Ising(bonds=random_graph(10, 20, [-1, 1]), temperature=2),
    lmc.Potts(bonds=random_graph(7, 10, [-1, 0, 0.5, 2]), q=3, temperature=1.2),
    lmc.Ising(bonds=random_graph(11, 25, None), temperature=1.5, field=0.3),
    lmc.Potts(bonds=random_graph(6, 50, None), q=4, temperature=2, coupling=0.7),
]


@brief_and_long
@under_each_rule(SMALL)
def test_small_systems_match_enumeration(model, rule, slack):
    steps = (2_000 if kernel_of(model, 64) == "general" else 10_000) // slack**2
    result = lmc.run(model, rule, steps=steps, chains=64, seed=1, workers=1)
    assert_agrees(result, exact.enumerate_averages(model), precision=0.006 * slack)


def test_without_heat_bath_sweeps_the_ring_is_not_ergodic_and_a_warning_says_so():
    model = SMALL[1]
    with pytest.warns(lmc.LatticeMCWarning, match="ergodic"):
        result = lmc.run(model, lmc.SuwaTodo(heat_bath_every=0), steps=10_000, chains=64, seed=1)
    with pytest.raises(AssertionError):
        assert_agrees(result, exact.enumerate_averages(model))


@pytest.mark.parametrize("rule", ["metropolis", "heat-bath"])
@pytest.mark.parametrize(
    ("size", "temperature", "chains", "kernel"),
    [
        ((16, 16), "critical", 64, "bits"),
        ((100, 100), 2.0, 1, "bits"),
        ((20, 36), 2.5, 7, "bits"),
        ((15, 33), 2.5, 3, "bytes"),
    ],
)
def test_square_ising_matches_kaufman(size, temperature, chains, kernel, rule):
    model = lmc.Ising(size=size, temperature=temperature)
    assert kernel_of(model, chains) == kernel
    steps = (400_000_000 if kernel == "bits" else 150_000_000) // model.sites // chains
    result = lmc.run(model, rule, steps=steps, chains=chains, seed=1, workers=1)
    assert_agrees(result, exact.kaufman(*size, model.temperature), precision=1e-3)


STRIPS = [
    lmc.Ising(size=(512, 4), temperature=3, field=0.3),
    lmc.Ising(lattice="triangular", size=(344, 6), temperature=2, coupling=-1),
    lmc.Ising(lattice="honeycomb", size=(400, 3), temperature=1.8, field=0.1),
    lmc.Ising(lattice="cubic", size=(344, 2, 3), temperature=5),
    lmc.Potts(lattice="chain", size=(4000,), q=2, temperature=0.5),
    lmc.Potts(size=(600, 4), q=4, temperature=1.1),
    lmc.Potts(size=(701, 2), q=8, temperature=0.95),
    lmc.Potts(lattice="triangular", size=(300, 4), q=3, temperature=2, field=0.2),
]


@brief_and_long
@under_each_rule(STRIPS)
def test_long_strips_match_the_transfer_matrix(model, rule, slack):
    assert kernel_of(model, 1) == ("bits" if model.states == 2 else "bytes")
    result = lmc.run(model, rule, steps=10_000 // slack**2, seed=1, workers=1)
    assert_agrees(result, exact.transfer_matrix(model), precision=4e-3 * slack)


def test_the_exact_checks_notice_a_temperature_off_by_a_thousandth():
    model = lmc.Ising(size=64, temperature=2.5 * 1.001)
    result = lmc.run(model, "metropolis", steps=10_000, chains=8, seed=1)
    assert_agrees(result, exact.kaufman(64, 64, model.temperature))
    with pytest.raises(AssertionError):
        assert_agrees(result, exact.kaufman(64, 64, 2.5))


SHAPES = {
    "chain": [(2,), (7,), (64,), (5000,), (4104,)],
    "square": [(2, 5), (16, 16), (9, 130), (260, 12), (100, 100), (71, 67)],
    "triangular": [(3, 3), (32, 20), (12, 44), (65, 7)],
    "honeycomb": [(2, 2), (24, 16), (5, 71)],
    "cubic": [(2, 3, 4), (16, 16, 16), (6, 10, 14), (9, 4, 33)],
}


@pytest.mark.parametrize(
    ("q", "chains"),
    [
        *(pytest.param(q, chains, marks=pytest.mark.vector) for q in (2, 5) for chains in (1, 7)),
        (255, 2),  # the general kernel, which has no vectors
    ],
)
@pytest.mark.parametrize("boundary", ["periodic", "open"])
@pytest.mark.parametrize(("lattice", "size"), [(k, size) for k in SHAPES for size in SHAPES[k]])
def test_last_sample_is_that_of_the_stored_configuration(lattice, size, boundary, q, chains):
    shared = {"lattice": lattice, "size": size, "boundary": boundary, "start": "random"}
    shared |= {"temperature": 2, "coupling": -0.7, "field": 0.3}
    model = lmc.Ising(**shared) if q == 2 else lmc.Potts(q=q, **shared)
    result = lmc.run(model, "metropolis", steps=3, chains=chains, seed=1)
    energy, m2 = exact.measure(model, result.state["spins"].reshape(chains, -1))
    np.testing.assert_allclose(result.series["energy"][:, -1], energy / model.sites, atol=1e-12)
    np.testing.assert_allclose(result.series["m2"][:, -1], m2, atol=1e-12)


@pytest.mark.vector
@every_rule
@pytest.mark.parametrize("q", [2, 3, 20])
def test_near_zero_temperature_order_is_kept_and_disorder_only_relaxes(rule, q):
    model = lmc.Potts(size=48, q=q, temperature=1e-300)
    assert (lmc.run(model, rule, steps=40, seed=1).series["energy"] == -2).all()
    energy = lmc.run(model.replace(start="random"), rule, steps=40, seed=1).series["energy"][0]
    assert energy[-1] < energy[0]
    if rule in ("metropolis", "heat-bath"):
        assert (np.diff(energy) <= 0).all()


@pytest.mark.vector
@pytest.mark.parametrize(("size", "kernel"), [(512, "bits"), (511, "bytes")])
def test_a_probability_far_below_two_to_the_minus_sixteen_is_resolved(size, kernel):
    # Free spins in a field are excited with this probability, afresh in every heat-bath sweep.
    probability, steps = 2e-6, 800
    model = lmc.Potts(size=size, q=2, coupling=0, field=np.log(1 / probability - 1), temperature=1)
    assert kernel_of(model, 1) == kernel
    energy = lmc.run(model, "heat-bath", steps=steps, seed=1).series["energy"]
    excited, expected = ((1 + energy / model.field) * size**2).sum(), probability * steps * size**2
    assert abs(excited - expected) < 4.5 * np.sqrt(expected)


@pytest.mark.parametrize(("size", "q"), [(64, 2), (15, 2), (16, 4), (5, 17)])
def test_chains_and_sites_share_no_random_numbers(size, q):
    model = lmc.Potts(size=size, q=q, temperature=np.inf)
    result = lmc.run(model, "heat-bath", steps=4000, chains=70, seed=1)
    correlations = np.corrcoef(result.series["m2"])[np.triu_indices(70, 1)]
    assert abs(correlations).max() < 5.5 / np.sqrt(4000)
    assert_agrees(result, {"m2": 1 / model.sites, "energy": -2 / q})


@pytest.mark.vector
def test_a_given_start_is_used_as_it_is(rng):
    stripes = np.repeat(rng.choice([-1, 1], 16), 4)[:, None] * np.ones(48, int)
    result = lmc.run(
        lmc.Ising(size=[64, 48], temperature=0.01, start=stripes), "metropolis", steps=5
    )
    np.testing.assert_array_equal(result.state["spins"][0], stripes)


def test_suwa_todo_has_the_papers_gain():
    model = lmc.Potts(size=16, q=4, temperature="critical")
    # From a plain scalar program, sweeping in sequence.
    references = {"suwa-todo": (18.0, 0.3), "heat-bath": (48.6, 1.4), "metropolis": (121, 5)}
    for rule, (tau, error) in references.items():
        found = lmc.run(model, rule, steps=12_000, warmup=2_000, chains=64, seed=1).estimates["m2"]
        assert abs(found.tau - tau) < 4.5 * np.hypot(error, found.tau_error)
        assert found.tau_error < 0.08 * tau


@pytest.mark.parametrize(("size", "q"), [(64, 2), (15, 2), (16, 4), (5, 17)])
def test_acceptance_is_that_of_the_rule_alone(size, q):
    model = lmc.Potts(size=size, q=q, temperature=1, coupling=0, field=1)
    weights = np.r_[np.e, np.ones(q - 1)]
    expected = 1 - weights @ lmc.rules.metropolis(weights).diagonal() / weights.sum()
    result = lmc.run(model, "metropolis", steps=32_000, every=32, chains=6, seed=1)
    assert_agrees(result, {"acceptance": expected})
    assert result.estimates["acceptance"].error < 1e-3


def test_an_ordered_start_does_not_oppose_the_field():
    for field in (0.1, -0.1):
        result = lmc.run(
            lmc.Ising(size=32, temperature=1.5, field=field), "metropolis", steps=100, seed=1
        )
        assert result.estimates["magnetization"].mean * np.sign(field) > 0.98


@pytest.mark.vector
@brief_and_long
@pytest.mark.parametrize("rule", ["suwa-todo", "heat-bath", "metropolis", "metropolized-gibbs"])
@pytest.mark.parametrize(
    "model",
    [
        lmc.Potts(size=2, q=20, temperature=0.7, field=0.3),
        lmc.Potts(lattice="chain", size=4, q=23, temperature=0.3, coupling=-1, field=0.6),
        lmc.Potts(size=[2, 2], q=17, temperature=0.4, boundary="open", field=-0.2),
    ],
    ids=describe,
)
def test_many_states_match_enumeration(model, rule, slack):
    result = lmc.run(model, rule, steps=1_000_000 // slack**2, chains=2, seed=1)
    assert_agrees(result, exact.enumerate_averages(model), precision=0.01 * slack)
