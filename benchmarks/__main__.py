"""Print the speed targets beside what this machine does: `python -m benchmarks [SUITE ...]`.

Run it with nothing else running. Each suite runs in a process of its own.
"""

import os
import platform
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.timing import row
from latticemc.kernels._cpu import supported

SUITES = ["local", "clusters", "glasses", "efficiency", "langevin", "particles", "hamiltonian"]
SUITES += ["magnets", "quantum", "auto", "random_bits", "scale", "batch", "errors", "analysis"]


def processor() -> str:
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return found[1] if found else platform.processor()


def rows(suite: str, environment: dict[str, str]) -> Iterator[str]:
    command = [sys.executable, "-m", f"benchmarks.{suite}"]
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as process:
        yield from process.stdout
    if process.returncode:
        sys.exit(f"The suite {suite} failed.")


def main() -> None:
    suites = sys.argv[1:] or SUITES
    if unknown := set(suites) - set(SUITES):
        sys.exit(f"There is no suite {unknown.pop()}. Choose from {', '.join(SUITES)}.")
    one_thread = dict.fromkeys(
        ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"], "1"
    )
    print(f"{processor()}, with {supported()[0]}\n")
    print(row("case", "measured", "target", "ours against the peer"))
    verdicts: list[str] = []
    for suite in suites:
        vector_sets = [name for name in supported() if name != "portable"] or supported()
        for name in vector_sets if suite == "local" else vector_sets[:1]:
            print(f"{suite} ({name})", flush=True)
            for line in rows(suite, os.environ | one_thread | {"LATTICEMC_SIMD": name}):
                print(line, end="", flush=True)
                verdicts += re.findall(r"[≤≥] \S+ +(met|MISSED)", line)
    print(f"\n{verdicts.count('met')} of {len(verdicts)} targets met.")


main()
