import ast
import re
from graphlib import TopologicalSorter

import pytest

from tests.support.commands import ROOT

BASICS = {"arrays", "errors"}
CONTRACT = BASICS | {"analysis", "storage", "core"}
RESULTS = CONTRACT | {"readers", "audits", "results"}
ENGINE = RESULTS | {"kernels", "engine"}
MAY_IMPORT = {
    "latticemc/analysis": BASICS,
    "latticemc/storage": BASICS,
    "latticemc/core": CONTRACT,
    "latticemc/audits": CONTRACT,
    "latticemc/kernels": CONTRACT,
    "latticemc/geometry": CONTRACT,
    "latticemc/readers": CONTRACT | {"geometry"},
    "latticemc/ensembles": CONTRACT | {"kernels"},
    "latticemc/results": RESULTS,
    "latticemc/engine": ENGINE,
    "latticemc/planning": ENGINE,
    "latticemc/batch": ENGINE | {"planning"},
    "latticemc/studies": ENGINE | {"planning"},
    "latticemc/report": ENGINE | {"batch", "studies"},
    "latticemc/cli": ENGINE | {"planning", "batch", "studies", "report"},
    "latticemc/spins": RESULTS | {"kernels", "geometry"},
    "molecular": ENGINE | {"report"},  # the last for its own figures
}
# An object's __repr__ asks the report for its table.
UPWARD_REPR = r"def (?:__repr__|_repr_html_)\(self\) -> str:\n\s+from latticemc\.report.*"
PHYSICS_NAMES = (
    "energy|m2|magnetization|binder|susceptibility|specific_heat|correlation_length|overlap|"
    "pressure|acceptance|xi|spins|sites|particles|dt|sd|coupling|field"
)
SAMPLER_FAMILIES = {"langevin", "skipping", "quasistationary"}


def imported(folder, package):
    """Return the parts of the package that the sources in a folder import."""
    sources = [p for p in (ROOT / folder).rglob("*") if p.suffix in (".py", ".pyx", ".pxd", ".pxi")]
    assert sources
    pattern = rf"(?m)^\s*(?:from|c?import) {package}(?:\.| c?import )(\w+)"
    texts = [re.sub(UPWARD_REPR, "", source.read_text()) for source in sources]
    return {name for text in texts for name in re.findall(pattern, text)} - {"__version__"}


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_run_one_way(folder):
    assert set() < imported(folder, "latticemc") <= MAY_IMPORT[folder] | {folder.split("/")[-1]}


@pytest.mark.parametrize(
    "folder", ["ensembles", "engine", "planning", "results", "studies", "report", "batch"]
)
def test_generic_code_knows_no_observable_or_key_by_name(folder):
    for source in (ROOT / "latticemc" / folder).glob("*.py"):
        constants = [n for n in ast.walk(ast.parse(source.read_text())) if type(n) is ast.Constant]
        assert not [n.value for n in constants if re.fullmatch(PHYSICS_NAMES, str(n.value))], source


def test_the_particles_modules_form_no_cycle():
    sources = {p.stem: p.read_text() for p in (ROOT / "molecular/particles").glob("*.py")}
    pattern = r"from molecular\.particles(?:\.| import )(\w+)"
    TopologicalSorter({name: re.findall(pattern, text) for name, text in sources.items()}).prepare()


def test_latticemc_knows_nothing_of_molecular():
    assert not imported("latticemc", "molecular")


def test_formulas_know_no_model_and_models_no_sampler():
    assert not imported("molecular/formula", "molecular") & {"models", *SAMPLER_FAMILIES}
    for folder in ("models", "particles"):
        assert not imported(f"molecular/{folder}", "molecular") & SAMPLER_FAMILIES
