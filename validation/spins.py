"""Spin models whose averages are known exactly."""

import numpy as np

import latticemc as lmc
from latticemc.spins.discrete.local import rules as local_rules
from latticemc.spins.discrete.local.kernels import choose
from tests.support import exact
from validation.trial import Case

VECTOR_BIAS, OTHER_BIAS = 1e-4, 1e-3  # in the energy per site

TWO_RULES = [lmc.Metropolis(), lmc.HeatBath()]  # all that differ with two states
RULES = [
    *TWO_RULES,
    lmc.MetropolizedGibbs(),
    lmc.IteratedMetropolizedGibbs(),
    lmc.OptimalAverage(),
    lmc.SuwaTodo(),
]
CLUSTERS = [lmc.SwendsenWang(), lmc.Wolff()]
BEST = [lmc.SuwaTodo()]


def kaufman(model):
    return exact.kaufman(*np.broadcast_to(model.size, 2), model.temperature)


def mean_field(model):
    return exact.mean_field(model.sites, model.temperature)


def copies(kind, piece, count, **keys):
    """Return a graph of separate copies of a small one, and the averages that it shares with it."""
    piece = np.array(piece, float)
    sites = int(piece[:, :2].max()) + 1
    bonds = np.concatenate([piece + np.array([k * sites, k * sites, 0]) for k in range(count)])

    def answers(model):
        averages = exact.enumerate_averages(model.replace(bonds=piece))
        return {name: averages[name] for name in ("energy", "specific_heat")}

    return kind(bonds=bonds, **keys), answers


def frustrated(couplings):
    """A ring of eight sites with its four diagonals, so that every site has three bonds."""
    pairs = [(i, (i + 1) % 8) for i in range(8)] + [(i, i + 4) for i in range(4)]
    return np.column_stack([pairs, np.resize(couplings, len(pairs))])


def _local(name, model, answers, rules, chains=8):
    def case(sampler):
        rule = getattr(local_rules, sampler.kind.replace("-", "_"))
        kernel = choose(model.hamiltonian(), rule, True, chains).kernel
        bias = OTHER_BIAS if kernel == "general" else VECTOR_BIAS
        return Case(f"{name} ({kernel})", model, sampler, answers, bias, 1, chains)

    return list(map(case, rules))


def _other(name, model, answers, samplers, every=1, chains=16):
    return [Case(name, model, each, answers, OTHER_BIAS, every, chains) for each in samplers]


def _local_cases():
    ising, potts, strip = lmc.Ising, lmc.Potts, exact.transfer_matrix
    triangular = ising(lattice="triangular", size=(512, 8), temperature=3, field=0.4)
    honeycomb = ising(lattice="honeycomb", size=(512, 4), temperature=1.1, field=0.1)
    cubic = ising(lattice="cubic", size=(512, 2, 4), temperature=3.2, field=0.3)
    chain = ising(lattice="chain", size=(4096,), temperature=2, coupling=-1)
    in_field = potts(lattice="triangular", size=(1024, 4), q=3, temperature=2.5, field=0.2)
    repelling = potts(size=(1024, 4), q=3, temperature=0.7, coupling=-1)
    glass = copies(ising, frustrated([1, 1, -1, 1, -1]), 64, temperature=1.2)
    potts_glass = copies(potts, frustrated([1, -1, 0.5]), 64, q=3, temperature=1)
    real = copies(ising, frustrated(np.sin(np.arange(1, 13))), 32, temperature=1, field=0.2)
    many = potts(lattice="chain", size=(256,), q=20, temperature=0.5, field=0.2)
    return [
        *_local("Ising 64²", ising(size=64, temperature=1.8), kaufman, RULES),
        *_local("Ising 256², 1 chain", ising(size=256, temperature=1.9), kaufman, BEST, 1),
        *_local("Ising 63 × 65", ising(size=(63, 65), temperature=1.7), kaufman, BEST),
        *_local("Ising triangular, field", triangular, strip, TWO_RULES),
        *_local("Ising honeycomb, field", honeycomb, strip, BEST),
        *_local("Ising cubic, field", cubic, strip, BEST),
        *_local("Ising chain, J = −1", chain, strip, BEST),
        *_local("Ising ±J graph", *glass, BEST, 64),
        *_local("Potts q=4", potts(size=(1024, 4), q=4, temperature=1.4), strip, RULES),
        *_local("Potts q=8", potts(size=(1024, 3), q=8, temperature=1.2), strip, BEST),
        *_local("Potts q=3 triangular, field", in_field, strip, BEST),
        *_local("Potts q=3, J = −1", repelling, strip, BEST),
        *_local("Potts q=3 graph", *potts_glass, BEST, 64),
        *_local("Ising, real couplings", *real, TWO_RULES),
        *_local("Potts q=20 chain, field", many, strip, RULES),
    ]


def _cluster_cases():
    strip, enumerated = exact.transfer_matrix, exact.enumerate_averages
    in_field = lmc.Ising(lattice="triangular", size=(32, 4), temperature=8, field=0.3)
    glass = lmc.Ising(bonds=frustrated([1, 0.7, -1, 1, -0.4]), temperature=2)
    return [
        *_other(
            "Ising 16², critical", lmc.Ising(size=16, temperature="critical"), kaufman, CLUSTERS
        ),
        *_other("Ising triangular, field", in_field, strip, CLUSTERS),
        *_other("Ising graph", glass, enumerated, CLUSTERS, 2),
        *_other("Potts q=3", lmc.Potts(size=(32, 4), q=3, temperature=1.2), strip, CLUSTERS),
    ]


def _long_range_cases():
    chain = lmc.LongRangeIsing(size=16, exponent=2, images="all", temperature=4, field=0.2)
    square = lmc.LongRangeIsing(lattice="square", size=4, exponent=3, coupling=-1, temperature=5)
    all_pairs = lmc.LongRangeIsing(size=256, exponent=0, coupling=1 / 256, temperature=1)
    enumerated = exact.enumerate_averages
    return [
        *_other("long-range chain, field", chain, enumerated, RULES + CLUSTERS, 2),
        *_other("long-range 4², J = −1", square, enumerated, BEST, 2),
        *_other("mean field, critical", all_pairs, mean_field, BEST + CLUSTERS),
    ]


def _many_temperature_cases():
    def thermal(model):
        averages = exact.enumerate_averages(model)
        return {name: averages[name] for name in ("energy", "specific_heat")}

    def ladder(*temperatures, update):
        return [lmc.ReplicaExchange(temperatures=temperatures, update=update)]

    chain, flat = lmc.LongRangeIsing(size=8, exponent=2), [lmc.WangLandau()]
    enumerated, potts = exact.enumerate_averages, lmc.Potts(size=3, q=3)
    return [
        *_other("Ising 8²", lmc.Ising(size=8), kaufman, ladder(3, 3.5, 4, update="metropolis"), 2),
        *_other("Potts q=3 3²", potts, enumerated, ladder(1.6, 2.2, update="swendsen-wang"), 2),
        *_other("long-range chain", chain, enumerated, ladder(4, 6, update="heat-bath"), 2),
        *_other("Ising 4²", lmc.Ising(size=4, temperature=5), thermal, flat, 50, 256),
        *_other("Potts q=3 3²", potts.replace(temperature=2), thermal, flat, 50, 256),
        *_other("long-range chain", chain.replace(size=4, temperature=2), thermal, flat, 50, 256),
    ]


def cases() -> list[Case]:
    return _local_cases() + _cluster_cases() + _long_range_cases() + _many_temperature_cases()
