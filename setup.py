"""Compile every .pyx in the packages; those with VECTOR_MARK once per instruction set."""

import os
import platform
import re
import shlex
import shutil
import sys
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py

PACKAGES = [Path("latticemc"), Path("molecular")]
VECTOR_MARK = "# Built for each instruction set."

# latticemc/kernels/_cpu.pyx asks the processor for the same features.
INSTRUCTION_SETS = {
    "avx2": ["-mavx2", "-mfma", "-mbmi", "-mbmi2"],
    "avx512": ["-mavx512f", "-mavx512bw", "-mavx512dq", "-mavx512vl", "-mbmi", "-mbmi2"],
}

# Fused multiply-adds that the compiler chose would make results depend on the instruction set.
FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno", "-fno-wrapv"]
FLAGS += ["-fsigned-char"]  # if CFLAGS make it unsigned, GCC 12 miscompiles AVX2's byte blend

# These come last, so unlike CFLAGS they can override ours.
LAST_FLAGS = shlex.split(os.environ.get("LATTICEMC_CFLAGS", ""))

# Cython's support code is larger than most kernels. It is compiled once, into this module.
SHARED = "latticemc._cython"

GENERATED = Path("build/generated")


def files(pattern: str) -> list[Path]:
    return sorted(path for package in PACKAGES for path in package.rglob(pattern))


def targets_x86() -> bool:
    target = os.environ.get("ARCHFLAGS") or sysconfig.get_platform() or platform.machine()
    return "x86_64" in target and "arm64" not in target


def extension(name: str, source: Path, flags: list[str]) -> Extension:
    every_flag = FLAGS + flags + LAST_FLAGS
    return Extension(name, [str(source)], include_dirs=["."], extra_compile_args=every_flag)


def copy_for(instruction_set: str, source: Path) -> Path:
    """Copy a source under another name, since a module is named after its file."""
    copy = GENERATED / f"{source.stem}_{instruction_set}.pyx"
    GENERATED.mkdir(parents=True, exist_ok=True)
    shutil.copy2(source, copy)
    return copy


def extensions() -> list[Extension]:
    found = [extension(SHARED, Path("latticemc/_cython.c"), ["-O1"])]
    for source in files("*.pyx"):
        name = ".".join(source.with_suffix("").parts)
        found.append(extension(name, source, []))
        if VECTOR_MARK in source.read_text(encoding="utf-8") and targets_x86():
            for suffix, flags in INSTRUCTION_SETS.items():
                found.append(extension(f"{name}_{suffix}", copy_for(suffix, source), flags))
    return found


def headers(source: Path) -> set[Path]:
    """Return the packages' headers that a C file includes, directly or through others."""
    found: set[Path] = set()
    ours, unread = files("*.h"), [source]
    while unread:
        names = re.findall(r'#include "(?:.*/)?(.+)"', unread.pop().read_text(encoding="utf-8"))
        new = {header for header in ours if header.name in names} - found
        found |= new
        unread += new
    return found


class BuildKernels(build_ext):
    """Compiles only what has changed, and the slow vector kernels first."""

    def finalize_options(self) -> None:
        if self.editable_mode:  # pip's own folder is temporary, so all would be compiled again
            self.build_lib = f"build/lib.{sysconfig.get_platform()}-{sys.implementation.cache_tag}"
        super().finalize_options()

    def build_extensions(self) -> None:
        for module in self.extensions:
            module.depends = sorted(map(str, headers(Path(module.sources[0]))))
        self.extensions.sort(key=lambda module: -len(module.depends))
        super().build_extensions()


class BuildWithExamples(build_py):
    """Adds the jobs of runs/ and their data, for `latticemc example`."""

    def run(self) -> None:
        super().run()
        if not self.editable_mode:
            examples = Path(self.build_lib, "latticemc/examples")
            shutil.rmtree(examples, ignore_errors=True)
            scripts = shutil.ignore_patterns("*.py", "__pycache__", "results")
            shutil.copytree("runs", examples, ignore=scripts)


setup(
    cmdclass={"build_ext": BuildKernels, "build_py": BuildWithExamples},
    ext_modules=cythonize(
        extensions(),
        build_dir="build/cython",
        include_path=["."],
        shared_utility_qualified_name=SHARED,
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
