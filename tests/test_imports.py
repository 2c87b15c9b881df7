import re

import pytest

from tests.support.commands import ROOT

BELOW_ENGINE = {"analysis", "storage", "arrays", "errors"}
MAY_IMPORT = {
    "analysis": {"arrays", "errors"},
    "storage": {"arrays", "errors"},
    "engine": BELOW_ENGINE,
    "spins": BELOW_ENGINE | {"engine"},
    "batch": BELOW_ENGINE | {"engine"},
    "report": BELOW_ENGINE | {"engine"},
    "studies": BELOW_ENGINE | {"engine", "batch", "report"},
    "cli": BELOW_ENGINE | {"engine", "batch", "report", "studies"},
}


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_run_one_way(package):
    sources = [
        p for p in (ROOT / "latticemc" / package).rglob("*") if p.suffix in (".py", ".pyx", ".pxd")
    ]
    imported = {
        name for p in sources for name in re.findall(r"from latticemc\.(\w+)", p.read_text())
    }
    assert imported
    assert imported <= MAY_IMPORT[package] | {package}
