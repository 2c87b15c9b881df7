"""Print the speed targets beside what this machine does: `python -m benchmarks [SUITE ...]`.

Run it with nothing else running. Each suite runs in a process of its own.
"""

import os
import platform
import re
import subprocess
import sys
from pathlib import Path

from latticemc.engine._cpu import supported

SUITES = ["local", "clusters", "batch", "errors", "analysis", "langevin", "particles"]


def processor() -> str:
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return found[1] if found else platform.processor()


def main() -> None:
    suites = sys.argv[1:] or SUITES
    if unknown := set(suites) - set(SUITES):
        sys.exit(f"There is no suite {unknown.pop()}. Choose from {', '.join(SUITES)}.")
    one_thread = dict.fromkeys(
        ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"], "1"
    )
    print(processor())
    for suite in suites:
        vector_sets = [name for name in supported() if name != "portable"] or supported()
        for name in vector_sets if suite == "local" else vector_sets[:1]:
            print(f"\n{suite} ({name})", flush=True)
            environment = os.environ | one_thread | {"LATTICEMC_SIMD": name}
            subprocess.run(
                [sys.executable, "-m", f"benchmarks.{suite}"], env=environment, check=True
            )


main()
