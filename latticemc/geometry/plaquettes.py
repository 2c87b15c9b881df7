"""The smallest loops of a lattice, round which a vortex can wind."""

from functools import lru_cache

import numpy as np

from latticemc.geometry.unit_cells import Bond, UnitCell

LONGEST_LOOP = 6  # outside the plane
MOST_PATHS = 10**5

Corner = tuple[tuple[int, ...], int]
"""A cell, and a site in it."""
Loop = tuple[Corner, ...]


@lru_cache(maxsize=16)
def plaquettes(cell: UnitCell) -> list[Loop]:
    """Return each loop once for a cell: a planar lattice's faces, or else the shortest loops."""
    leaving: list[list[Bond]] = [[] for _ in range(cell.sites)]
    for bond in dict.fromkeys(Bond(*one[:3]) for b in cell.bonds for one in (b, b.reversed())):
        leaving[bond.source].append(bond)
    is_flat = cell.dimension == 2 == len(cell.vectors[0]) == len(cell.basis[0])
    return sorted((is_flat and _faces(cell, leaving)) or _shortest_loops(cell, leaving))


def _faces(cell: UnitCell, leaving: list[list[Bond]]) -> set[Loop]:
    """Always turn as far left as possible. Euler's formula then shows whether bonds cross."""
    following: dict[Bond, Bond] = {}
    for bonds in leaving:
        bonds = sorted(bonds, key=lambda bond: np.arctan2(*cell._cartesian(cell._step(bond))))
        following |= {bond.reversed(): bonds[k - 1] for k, bond in enumerate(bonds)}
    edges, faces = len(following) // 2, []
    while following:
        bond = next(iter(following))
        path: list[Corner] = [((0, 0), bond.source)]
        while bond in following:
            path.append(_beyond(path[-1], bond))
            bond = following.pop(bond)
        faces.append(path)
    is_planar = cell.sites - edges + len(faces) == 0 and all(f[0] == f[-1] for f in faces)
    return {_canonical(face[:-1]) for face in faces} if is_planar else set()


def _shortest_loops(cell: UnitCell, leaving: list[list[Bond]]) -> set[Loop]:
    paths = [[((0,) * cell.dimension, site)] for site in range(cell.sites)]
    for _ in range(LONGEST_LOOP):
        longer = [[*p, _beyond(p[-1], bond)] for p in paths for bond in leaving[p[-1][1]]]
        if loops := {_canonical(p[:-1]) for p in longer if len(p) > 3 and p[0] == p[-1]}:
            return loops
        if len(paths := [p for p in longer if p[-1] not in p[:-1]]) > MOST_PATHS:
            break
    return set()


def _beyond(corner: Corner, bond: Bond) -> Corner:
    return tuple(a + b for a, b in zip(corner[0], bond.offset, strict=True)), bond.target


def _canonical(path: list[Corner]) -> Loop:
    """Return one form for all starts, both directions and all cells."""
    forms = []
    for way in (path, path[::-1]):
        for k, (origin, _) in enumerate(way):
            turned = way[k:] + way[:k]
            forms.append(tuple((tuple(np.subtract(c, origin).tolist()), s) for c, s in turned))
    return min(forms)
