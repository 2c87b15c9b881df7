"""ALPS as a peer, through the programs in its wheel."""

import resource
import subprocess
import tempfile
from contextlib import chdir
from pathlib import Path

HEISENBERG = {"LATTICE": "simple cubic lattice", "MODEL": "Heisenberg", "L": 16, "T": 1.443}
HEISENBERG |= {"J": 1, "UPDATE": "local"}
TRANSVERSE = {"LATTICE": "chain lattice", "MODEL": "spin", "local_S": 0.5, "L": 64, "T": 1 / 64}
TRANSVERSE |= {"Jz": -4, "Jxy": 0, "Gamma": 2, "ALGORITHM": "loop"}
UNITS = 4096  # in a sweep of either: sites, or sites times 1/T


def nanoseconds(program: str, parameters: dict, *options: str) -> float:
    """It overshoots the sweeps that it is asked for, so those that it made are counted."""
    import pyalps

    def spent() -> float:
        return resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime

    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        job = pyalps.writeInputFiles("job", [parameters | {"THERMALIZATION": 1, "SWEEPS": 2500}])
        command, start = Path(pyalps.__file__).with_name("bin") / program, spent()
        subprocess.run([command, *options, job], check=True, capture_output=True)
        seconds = spent() - start
        measured = pyalps.loadMeasurements(pyalps.getResultFiles(prefix="job"), ["Energy Density"])
        return 1e9 * seconds / (pyalps.flatten(measured)[0].y[0].count * UNITS)
