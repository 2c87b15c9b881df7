import re

import pytest

from tests.support.commands import ROOT

BELOW_ENGINE = {"analysis", "storage", "arrays", "errors"}
MAY_IMPORT = {
    "latticemc/analysis": {"arrays", "errors"},
    "latticemc/storage": {"arrays", "errors"},
    "latticemc/engine": BELOW_ENGINE,
    "latticemc/spins": BELOW_ENGINE | {"engine"},
    "latticemc/batch": BELOW_ENGINE | {"engine"},
    "latticemc/report": BELOW_ENGINE | {"engine"},
    "latticemc/studies": BELOW_ENGINE | {"engine", "batch", "report"},
    "latticemc/cli": BELOW_ENGINE | {"engine", "batch", "report", "studies"},
    "molecular": BELOW_ENGINE | {"engine", "report"},  # the last for its own figures
}
SAMPLER_FAMILIES = {"langevin", "skipping", "quasistationary"}


def imported(folder, package):
    """Return the parts of the package that the sources in a folder import."""
    sources = [p for p in (ROOT / folder).rglob("*") if p.suffix in (".py", ".pyx", ".pxd")]
    assert sources
    pattern = rf"(?m)^\s*(?:from|c?import) {package}(?:\.| c?import )(\w+)"
    return {name for p in sources for name in re.findall(pattern, p.read_text())} - {"__version__"}


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_run_one_way(folder):
    assert set() < imported(folder, "latticemc") <= MAY_IMPORT[folder] | {folder.split("/")[-1]}


def test_latticemc_knows_nothing_of_molecular():
    assert not imported("latticemc", "molecular")


def test_formulas_know_no_model_and_models_no_sampler():
    assert not imported("molecular/formula", "molecular") & {"models", *SAMPLER_FAMILIES}
    for folder in ("models", "particles"):
        assert not imported(f"molecular/{folder}", "molecular") & SAMPLER_FAMILIES
