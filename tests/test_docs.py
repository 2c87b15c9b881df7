import json
import re
import tomllib

import numpy as np
import pytest
from matplotlib import pyplot

import latticemc as lmc
from latticemc.batch import single
from tests.support import manual
from tests.support.commands import ROOT
from tests.support.exact import boltzmann
from tests.support.packages import install, with_installed

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def blocks(page, language):
    return [text for _, text in manual.blocks(page, language)]


@every_page
def test_examples_run_and_print_what_the_page_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(single, "fresh_seed", lambda: 1)
    for shown, printed in manual.follow(page):
        assert manual.shows(shown, printed), f"{shown}\nis not\n{printed}"
    pyplot.close("all")


@pytest.mark.parametrize(
    ("shown", "holds"),
    [
        ("Tc = 4.512 ± 0.002 from 8 sizes", True),
        ("Tc = 4.511 ± 0.002 …", True),
        ("Tc = 4.531 ± 0.002 …", False),
        ("Tc = 4.512 ± 0.02 …", False),
        ("Tc = … from 9 sizes", False),
        ("nu = 4.512 ± 0.002 …", False),
    ],
)
def test_a_wrong_output_would_be_noticed(shown, holds):
    assert manual.shows(shown, "first\nTc = 4.512 ± 0.002 from 8 sizes") == holds


@every_page
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        if file.startswith("https://"):
            continue
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text())
            assert anchor in [
                re.sub(r"[^\w-]", "", title.lower().replace(" ", "-")) for title in headings
            ]


def test_the_manuals_own_model_is_short_and_uses_only_public_names():
    source = blocks(ROOT / "docs/extending.md", "python")[0]
    assert len(source.splitlines()) <= 60
    assert re.findall(r"(?m)^\s*(?:import|from) (\S+)", source) == ["numpy", "latticemc"]
    assert set(re.findall(r"lmc\.(\w+)", source)) <= set(lmc.__all__)


def solid_on_solid_averages(temperature):
    """The 2×2 lattice, by a sum over three heights; its bonds are doubled."""
    heights = np.stack([np.zeros((41,) * 3), *np.indices((41,) * 3) - 20]).reshape(4, -1)
    energy = 2 * abs(heights - np.roll(heights, 1, 0)).sum(axis=0)
    weights = boltzmann(energy, temperature)
    return {"energy": weights @ energy / 4, "roughness": weights @ heights.var(axis=0)}


def test_the_manuals_own_model_gets_job_files_tempering_reweighting_and_plots(tmp_path):
    page = ROOT / "docs/extending.md"
    entry_points, job = blocks(page, "toml")
    install(tmp_path, "sos", blocks(page, "python")[0], tomllib.loads(entry_points))
    (tmp_path / "sos.toml").write_text(job)

    def command(*arguments):
        return with_installed(tmp_path, "-m", "latticemc", *arguments).stdout

    small = ["--set=model.size=2", "--set=run.seed=1", "--set=run.chains=64"]
    for steps in (300, 600):
        command("run", "sos.toml", *small, f"--set=run.steps={steps}")
    points = json.loads(command("analyze", "results", "--json"))
    points += json.loads(command("reweight", "results", "--at=0.95", "--json"))
    assert len(points) == 5
    for point in points:
        for name, value in solid_on_solid_averages(point["model"]["temperature"]).items():
            found = point["estimates"][name]
            assert abs(found["mean"] - value) < 4.5 * found["error"] < 0.15 * value
    command("plot", "results", "--figure=reweighted", "-o", "sos.png")
    assert (tmp_path / "sos.png").stat().st_size
