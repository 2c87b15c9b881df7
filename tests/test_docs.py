import json
import os
import re
import subprocess
import sys
import tomllib

import pytest

from latticemc.batch.job_file import read_job
from tests.support.commands import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@every_page
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks(page, "python")), {"__name__": "example"})
    for job in blocks(page, "toml"):
        if job.startswith("[model]"):
            (tmp_path / "job.toml").write_text(job)
            assert read_job(tmp_path / "job.toml")


@every_page
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text())
            assert anchor in [
                re.sub(r"[^\w-]", "", title.lower().replace(" ", "-")) for title in headings
            ]


def test_the_outside_sampler_reaches_job_files(tmp_path):
    page = ROOT / "docs/architecture.md"
    (tmp_path / "my_package.py").write_text(blocks(page, "python")[0].partition("\nresult =")[0])
    installed = tmp_path / "my_package-1.dist-info"
    installed.mkdir()
    (installed / "METADATA").write_text("Name: my_package\nVersion: 1\n")
    [(group, points)] = tomllib.loads(blocks(page, "toml")[0])["project"]["entry-points"].items()
    lines = [f"[{group}]", *map(" = ".join, points.items())]
    (installed / "entry_points.txt").write_text("\n".join(lines))
    (tmp_path / "job.toml").write_text("""
        model = { kind = "ising", size = 4, temperature = inf }
        sampler = { kind = "coin-toss" }
        run = { steps = 1000, seed = 1 }
    """)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)])}
    for arguments in (["run", "job.toml"], ["analyze", "results", "--json"]):
        command = [sys.executable, "-m", "latticemc", *arguments]
        printed = subprocess.check_output(command, cwd=tmp_path, env=environment)
    m2 = json.loads(printed)[0]["estimates"]["m2"]
    assert abs(m2["mean"] - 1 / 16) < 4.5 * m2["error"]
