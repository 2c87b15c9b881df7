"""Small models for every registered sampler. The shared tests fail for a sampler without one."""

import latticemc as lmc
import molecular as mol
from tests.molecular.examples import CONTINUOUS

_EVERYTHING = {"record": ["overlap", "configurations"], "configurations_every": 14}

_MODELS = [
    lmc.Ising(size=48, temperature=2.3, **_EVERYTHING),
    lmc.Potts(size=47, q=3, temperature=1, start="random"),
    lmc.LongRangeIsing(size=10, exponent=1.5, temperature=3, record=["structure_factor"]),
    lmc.Ising(bonds=[[i, i + 1, 0.1 * i - 0.45] for i in range(9)], temperature=1),
]

EXAMPLES = {
    sampler.kind: [(model, sampler) for model in _MODELS]
    for sampler in (
        lmc.Metropolis(),
        lmc.HeatBath(),
        lmc.MetropolizedGibbs(),
        lmc.IteratedMetropolizedGibbs(),
        lmc.OptimalAverage(),
        lmc.SuwaTodo(),
        lmc.SwendsenWang(),
        lmc.Wolff(),
    )
}
for kind in ("heat-bath", "metropolized-gibbs", "iterated-metropolized-gibbs", "optimal-average"):
    EXAMPLES[kind] = EXAMPLES[kind][1:2]  # these share every kernel with the other two rules
EXAMPLES["replica-exchange"] = [
    (
        model.replace(temperature=None),
        lmc.ReplicaExchange(temperatures=[2, 2.02, 2.1], update=update),
    )
    for model, update in zip(
        _MODELS, ["metropolis", "wolff", "swendsen-wang", "suwa-todo"], strict=True
    )
]
_DIMER, _MALA = mol.Dimer(), mol.Mala(dt=1e-4)
_WELLS, _LANGEVIN = CONTINUOUS["splitting"][0]
EXAMPLES["cycle"] = [
    (_MODELS[0], lmc.Cycle(updates=[("metropolis", 2), "wolff", "metropolis"])),
    (_MODELS[3], lmc.Cycle(updates=["wolff", {"kind": "swendsen-wang", "repeat": 2}])),
    (_WELLS, lmc.Cycle(updates=[(_LANGEVIN, 3), mol.Slice(sd=0.5)])),
]
EXAMPLES["replica-exchange"] += [
    (_WELLS, lmc.ReplicaExchange(temperatures=[1, 2, 3], update=EXAMPLES["cycle"][2][1])),
    (_DIMER, lmc.ReplicaExchange(temperatures=[1, 1.1], update=_MALA)),
]
EXAMPLES["wang-landau"] = [
    (lmc.Potts(size=3, q=3), lmc.WangLandau()),
    (lmc.LongRangeIsing(size=10, exponent=2, temperature=2), lmc.WangLandau()),
]
_DISORDER = {"couplings": "bimodal", "site_dilution": 0.1, "realizations": 3}
_GLASS = lmc.Ising(size=4, temperature=1.5, disorder=_DISORDER | {"seed": 1}, **_EVERYTHING)
_HOUDAYER = lmc.Cycle(updates=["houdayer", "metropolis"])
EXAMPLES["houdayer"] = [
    (_GLASS.replace(temperature=None), lmc.ReplicaExchange(temperatures=[1, 2], update=_HOUDAYER)),
    (_GLASS.replace(field=0.2), _HOUDAYER),
]
_BITS = _GLASS.replace(disorder={"couplings": "bimodal", "realizations": 9, "seed": 1})
EXAMPLES["suwa-todo"].append((_BITS, lmc.SuwaTodo()))
EXAMPLES["wolff"].append((_GLASS, lmc.Wolff()))
EXAMPLES["metropolis"].append(
    (lmc.Ising(size=40, lattice="complete", temperature=40), lmc.Metropolis())
)
EXAMPLES["suwa-todo"].append((lmc.Potts(size=9, q=20, temperature=0.6), lmc.SuwaTodo()))
EXAMPLES["metropolis"].append(
    (lmc.LongRangeIsing(size=30, exponent=3, temperature=0.45), lmc.Metropolis())
)
_QUANTUM = {"transverse_field": 1.2, "temperature": 0.5}
EXAMPLES["swendsen-wang"] += [
    (model, lmc.SwendsenWang())
    for model in (
        lmc.TransverseIsing(size=4, **_QUANTUM, record=["time_correlation", "structure_factor"]),
        lmc.TransverseIsing(size=3, **_QUANTUM, disorder=_GLASS.disorder, **_EVERYTHING),
        lmc.LongRangeTransverseIsing(size=9, exponent=2, field=0.2, **_QUANTUM),
    )
]
EXAMPLES |= CONTINUOUS

_MAGNET = lmc.Heisenberg(
    lattice="kagome", size=[4, 3], anisotropy=0.3, temperature=1, wave_vectors={"half": [0.5, 0]}
)
_ROTORS = lmc.XY(size=[8, 6], temperature=1, record=["configurations"], configurations_every=14)
_CLOCK = lmc.Clock(size=7, q=5, temperature=1, record=["structure_factor"])
_RELAXING = lmc.Cycle(updates=["metropolis", ("overrelaxation", 2)])
EXAMPLES["overrelaxation"] = [
    (_MAGNET, _RELAXING),
    (
        _ROTORS.replace(temperature=None),
        lmc.ReplicaExchange(temperatures=[1, 1.1], update=_RELAXING),
    ),
]
for kind, models in {
    "metropolis": [_ROTORS, _CLOCK],
    "heat-bath": [_ROTORS, _MAGNET],
    "wolff": [_MAGNET, _CLOCK],
    "swendsen-wang": [_ROTORS, _CLOCK],
    "wang-landau": [lmc.Clock(size=2, q=5)],
}.items():
    EXAMPLES[kind] += [(model, EXAMPLES[kind][0][1]) for model in models]
