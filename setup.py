"""Compile every .pyx in the packages; those in VECTOR_KERNELS once per instruction set."""

import os
import platform
import shutil
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

PACKAGES = [Path("latticemc"), Path("molecular")]
VECTOR_MARK = "# Built for each instruction set."

# latticemc/engine/_cpu.pyx asks the processor for the same features.
INSTRUCTION_SETS = {
    "avx2": ["-mavx2", "-mbmi", "-mbmi2"],
    "avx512": ["-mavx512f", "-mavx512bw", "-mavx512dq", "-mavx512vl", "-mbmi", "-mbmi2"],
}

# Fused multiply-adds would make results depend on the instruction set.
FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno", "-fno-wrapv"]

GENERATED = Path("build/generated")


def files(pattern: str) -> list[Path]:
    return sorted(path for package in PACKAGES for path in package.rglob(pattern))


def targets_x86() -> bool:
    target = os.environ.get("ARCHFLAGS") or sysconfig.get_platform() or platform.machine()
    return "x86_64" in target and "arm64" not in target


def extension(name: str, source: Path, flags: list[str]) -> Extension:
    return Extension(
        name,
        [str(source)],
        include_dirs=["."],
        depends=[str(header) for header in files("*.h")],
        extra_compile_args=FLAGS + flags,
    )


def copy_for(instruction_set: str, source: Path) -> Path:
    """Copy a source under another name, since a module is named after its file."""
    copy = GENERATED / f"{source.stem}_{instruction_set}.pyx"
    GENERATED.mkdir(parents=True, exist_ok=True)
    shutil.copy2(source, copy)
    return copy


def extensions() -> list[Extension]:
    found = []
    for source in files("*.pyx"):
        name = ".".join(source.with_suffix("").parts)
        found.append(extension(name, source, []))
        if VECTOR_MARK in source.read_text(encoding="utf-8") and targets_x86():
            for suffix, flags in INSTRUCTION_SETS.items():
                found.append(extension(f"{name}_{suffix}", copy_for(suffix, source), flags))
    return found


setup(
    ext_modules=cythonize(
        extensions(),
        build_dir="build/cython",
        include_path=["."],
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "cdivision": True,
            "initializedcheck": False,
            "auto_pickle": False,
        },
    ),
    options={"build_ext": {"parallel": min(os.cpu_count() or 1, 8)}},
)
