"""The WCA fluid in LAMMPS, as a peer for averages and for speed."""

import ctypes
import sys
from pathlib import Path


def lammps_engine():
    for library in Path(sys.prefix).glob("lib/libmpi.so.12"):  # the wheel does not find its MPI
        ctypes.CDLL(str(library), mode=ctypes.RTLD_GLOBAL)
    from lammps import lammps

    return lammps(cmdargs=["-log", "none", "-screen", "none", "-nocite"])


def lammps_fluid(dimension, particles, density):
    """Return an engine with the particles on a lattice, and no integrator yet."""
    side = round(particles ** (1 / dimension))
    lattice, depth = ("sq", "-0.1 0.1") if dimension == 2 else ("sc", f"0 {side}")
    engine = lammps_engine()
    engine.commands_string(f"""
        units lj
        dimension {dimension}
        lattice {lattice} {density}
        region cell block 0 {side} 0 {side} {depth}
        create_box 1 cell
        create_atoms 1 box
        mass 1 1
        pair_style lj/cut {2 ** (1 / 6)}
        pair_coeff 1 1 1 1
        pair_modify shift yes
        neighbor 0.4 bin
        neigh_modify every 1 delay 0 check yes
    """)
    assert engine.get_natoms() == particles
    return engine
