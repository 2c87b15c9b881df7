import csv
import io
import math

import numpy as np
import pytest

import latticemc as lmc
import molecular as mol
from latticemc.studies.comparison import Entry, flag_disagreement, ranked
from tests.support.in_process import in_process

WELL = mol.Potential(energy="(x**2 + y**2) / 2", dimension=2)


def entry(label, mean=0.0, error=0.01, speed=100.0):
    estimates = {"m2": lmc.Estimate(mean, error)}
    return Entry(label, lmc.Wolff(), estimates, lmc.Estimate(speed, speed / 20), 1, 1.0)


def flagged(*entries):
    return [one.label for one in flag_disagreement(list(entries)) if one.disagrees]


def test_the_odd_one_out_is_flagged_even_with_the_smallest_error():
    assert flagged(entry("a"), entry("b", 0.02), entry("c", 0.2, 1e-5)) == ["c"]
    assert flagged(entry("a"), entry("b", 0.2)) == ["a", "b"]
    assert flagged(entry("a"), entry("b", 0.04)) == []
    assert flagged(entry("a"), entry("vague", 0.01, 0.05), entry("b", 0.1)) == ["b"]


def test_one_without_a_tau_has_no_vote_and_no_rank():
    entries = [entry("stuck", 1, speed=math.nan), entry("a")]
    assert flagged(*entries) == ["stuck"]
    assert [(one.label, one.rank) for one in ranked(entries)] == [("a", 1), ("stuck", None)]


def test_speeds_within_their_errors_share_a_rank():
    found = ranked([entry("c", speed=50), entry("a", speed=100), entry("b", speed=95)])
    assert [(one.label, one.rank) for one in found] == [("a", 1), ("b", 1), ("c", 3)]


def test_every_sampler_of_a_spin_model_gets_the_same_time():
    found = lmc.compare(
        lmc.Potts(size=6, q=4, temperature="critical"), seconds=0.1, chains=8, seed=1
    )
    entries = {one.label: one for one in found.entries}
    assert {"metropolis", "suwa-todo", "wolff", "swendsen-wang"} <= entries.keys()
    assert {"mala", "wang-landau", "replica-exchange"} <= found.skipped.keys()
    assert all(0.06 < one.cpu_seconds < 0.2 for one in entries.values())
    fast = entries["suwa-todo"]
    assert 1 / 4 < fast.speed.mean * fast.cpu_seconds / fast.estimates["m2"].ess < 4
    assert 2 * fast.estimates["m2"].tau < entries["metropolis"].estimates["m2"].tau


def test_a_sampler_that_is_too_slow_for_the_budget_is_not_ranked():
    found = lmc.compare(WELL, [mol.Mala(dt=1e-9), mol.Mala(dt=0.5)], seconds=0.05, others=False)
    assert [(one.sampler.dt, one.rank) for one in found.entries] == [(0.5, 1), (1e-9, None)]
    assert "tau could not be measured" in str(found)


def test_a_biased_step_is_flagged_and_never_best():
    found = lmc.compare(
        WELL, [mol.EulerMaruyama(dt=0.5), "mala", "random-walk"], seconds=0.1, others=False, seed=1
    )
    assert [one.label for one in found.entries if one.disagrees] == ["euler-maruyama dt=0.5"]
    assert found.best.kind != "euler-maruyama"
    (walk,) = (one.sampler for one in found.entries if one.sampler.kind == "random-walk")
    # In two dimensions the acceptance is 1 − s/√(4 + s²), and so 0.3 at s = 1.96.
    assert walk.sd == pytest.approx(1.96, rel=0.25)


def test_a_bias_in_the_width_of_a_posterior_is_flagged_too(tmp_path, rng):
    np.savetxt(tmp_path / "d.txt", np.c_[np.arange(40) % 2, rng.normal(size=40)], header="y x")
    model = mol.LogisticRegression(data=tmp_path / "d.txt", response="y")
    samplers = [mol.EulerMaruyama(dt=1), mol.Mala(dt=1), mol.RandomWalk(sd=1.5)]
    found = lmc.compare(model, samplers, seconds=0.4, others=False, seed=1)
    (biased,) = (one for one in found.entries if one.disagrees)
    assert (biased.sampler.kind, "_sd" in biased.warnings[-1]) == ("euler-maruyama", True)


def test_a_blow_up_is_reported_and_the_others_run():
    found = lmc.compare(WELL, [mol.EulerMaruyama(dt=5), mol.Mala(dt=1)], seconds=0.02, others=False)
    assert "blew up" in found.skipped["euler-maruyama dt=5"]
    assert found.best.kind == "mala"


def test_the_command_shares_a_jobs_keys_among_the_samplers_of_a_dimer(tmp_path):
    (tmp_path / "job.toml").write_text(
        '[model]\nkind = "dimer"\n[sampler]\nkind = "splitting"\ndt = 1e-4\nalpha = 1\n'
        'rotation = "dimer"\n[run]\nsteps = 1e9\nevery = 10'
    )
    arguments = "--seconds", 0.03, "--sampler", "mala", "--sampler", "wolff", "--json"
    (found,), _ = in_process("compare", tmp_path / "job.toml", *arguments)
    assert (found["name"], list(found["skipped"])) == ("xi", ["wolff"])
    keys = {
        (s["sampler"]["kind"], s["sampler"]["dt"], s["sampler"]["alpha"]) for s in found["samplers"]
    }
    assert keys == {("splitting", 1e-4, 1), ("mala", 1e-4, 1)}
    assert list(tmp_path.iterdir()) == [tmp_path / "job.toml"]


def test_the_command_needs_only_a_model_and_takes_each_of_a_scan(tmp_path):
    job = tmp_path / "job.toml"
    job.write_text('[model]\nkind = "ising"\nsize = 4\n[scan]\nmodel.temperature = [2, 3]')
    arguments = "compare", job, "--seconds", 0.02, "--sampler", "wolff"
    rows = csv.DictReader(io.StringIO(in_process(*arguments, "--csv")[0]))
    assert [(row["model.temperature"], row["label"]) for row in rows] == [
        ("2.0", "wolff"),
        ("3.0", "wolff"),
    ]
    assert 'Did you mean "energy"' in in_process(*arguments, "--by", "enrgy", status=2)[1]
