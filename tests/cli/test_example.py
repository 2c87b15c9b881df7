import pytest

from latticemc.batch.job_file import read_job
from latticemc.cli import example
from tests.support.commands import ROOT, latticemc

GLASS = ROOT / "runs/spins/spin_glass.toml"


def test_the_list_describes_jobs_and_scripts():
    rows = dict(line.split(maxsplit=1) for line in latticemc("example")[0].splitlines())
    assert {"six-rules", "spins/spin-glass", "slurm/mpi"} <= rows.keys()
    assert (
        rows["spins/latent-heat"].strip() == "The double-peaked energy of the 10-state Potts model"
    )


def test_a_printed_job_is_the_file_and_its_data_are_mentioned():
    out, err = latticemc("example", "spin_glass.toml")
    assert out == GLASS.read_text()
    assert "spin_glass_bonds.txt" in err


@pytest.mark.parametrize("name", [n for n, p in example.examples().items() if p.suffix == ".toml"])
def test_a_saved_job_has_all_that_it_needs(name, tmp_path):
    example.command(name, tmp_path / "new")
    (job,) = tmp_path.glob("new/*.toml")
    assert read_job(job)


def test_saving_again_is_harmless_but_an_edited_job_is_left_alone(tmp_path):
    for _ in range(2):
        latticemc("example", "spins/spin-glass", "-o", tmp_path)
    (tmp_path / GLASS.name).write_text("mine")
    assert "left alone" in latticemc("example", "spin-glass", "-o", tmp_path, status=2)[1]
    assert (tmp_path / GLASS.name).read_text() == "mine"
    _, err = latticemc("example", "spin-glass", "-o", tmp_path / GLASS.name, status=1)
    assert "Cannot write" in err


def test_a_name_must_pick_one_complete_example(tmp_path, monkeypatch, capsys):
    for name, text in {"a/job": "", "b/job": "", "a/later": 'data = "made.csv"'}.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / f"{name}.toml").write_text(text)
    monkeypatch.setattr(example, "FOLDER", tmp_path)
    for name, said in {"job": "a/job or b/job", "later": "no example", "a/jbo": '"a/job"?'}.items():
        with pytest.raises(SystemExit, match="2"):
            example.command(name)
        assert said in capsys.readouterr().err
