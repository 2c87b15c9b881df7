"""The transverse-field models."""

import latticemc as lmc
from tests.spins.test_quantum import RING, SMALL
from tests.support.quantum import diagonalised, free_fermions
from validation.trial import Case


def cases() -> list[Case]:
    sampler = lmc.SwendsenWang()
    found = [Case(f"{m.kind} {m.sites}", m, sampler, diagonalised, 1e-3, 1, 4) for m in SMALL]
    chain = RING.replace(size=64, beta=64)
    return [*found, Case("transverse chain of 64", chain, sampler, free_fermions, 5e-4, 1, 2)]
