import shutil
from operator import attrgetter

import numpy as np
import pandas as pd
import pytest

import latticemc as lmc
from tests.support.in_process import in_process

MODEL = lmc.Ising(size=4, temperature=2.5)


def run(model=MODEL, sampler="heat-bath", **keys):
    return lmc.run(model, sampler, **{"steps": 1000, "warmup": 100, "seed": 1, "workers": 1} | keys)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scan")
    for size, temperature in [(4, 2.0), (4, 3.0), (6, 2.0)]:
        run(
            lmc.Ising(size=size, temperature=temperature),
            output=folder / f"{size}-{temperature}.h5",
        )
    return folder


def test_pandas_takes_a_folder_as_it_is(folder):
    frame = pd.DataFrame(lmc.load_scan(folder)).set_index(["model.size", "model.temperature"])
    expected = lmc.load(folder / "4-3.0.h5").estimates["binder"]
    assert len(frame) == 3
    assert frame.loc[(4, 3.0), ["binder", "binder.error"]].tolist() == [
        expected.mean,
        expected.error,
    ]
    assert frame["m2.tau"].dtype == float


def test_xarray_gets_a_dimension_for_each_key_that_varies(folder):
    m2 = lmc.load_scan(folder).to_xarray()["m2"]
    assert m2.dims == ("size", "temperature")
    assert m2.sel(size=6, temperature=2) == lmc.load(folder / "6-2.0.h5").estimates["m2"].mean
    assert np.isnan(m2.sel(size=6, temperature=3))


def test_a_scan_with_gaps_lists_and_absent_keys_is_saved_as_netcdf(folder, tmp_path):
    other = run(lmc.Ising(size=8, temperature=2, record=["overlap"]), seed=10**30)
    dataset = lmc.load_scan([folder, other]).to_xarray()
    dataset.to_netcdf(tmp_path / "scan.nc")
    saved = pytest.importorskip("xarray").load_dataset(tmp_path / "scan.nc")
    np.testing.assert_array_equal(saved["m2"], dataset["m2"])
    assert saved["model.record"].sel(size=8).values.tolist() == ['["overlap"]', ""]
    assert saved["run.seed"].sel(size=8, temperature=2) == str(10**30)


def test_replica_exchange_has_a_row_for_each_temperature():
    exchange = lmc.ReplicaExchange(temperatures=[2, 3, np.inf])
    runs = [run(lmc.Ising(size=4), exchange, seed=seed) for seed in (1, 2)]
    scan = lmc.load_scan(runs, pool=True, discard=0.1)
    assert scan["model.temperature"].tolist() == [2, 3, np.inf]
    kept = [one.parts[1].series["energy"][:, 100:] for one in runs]
    assert scan["energy"][1] == pytest.approx(np.mean(kept))


def test_pooling_is_the_analysis_of_all_chains_together():
    runs = [run(seed=1), run(seed=2, chains=3)]
    pooled = lmc.pool(runs)
    chains = np.vstack([one.series["m2"] for one in runs])
    np.testing.assert_array_equal(pooled.series["m2"], chains)
    numbers = attrgetter("mean", "error", "tau", "asymptotic_variance")
    assert numbers(pooled.estimates["m2"]) == pytest.approx(numbers(lmc.estimate(chains)))
    assert pooled.cpu_seconds == sum(one.cpu_seconds for one in runs)


def test_runs_of_unequal_length_and_spacing_pool_at_the_wider_spacing():
    dense, sparse = run(seed=1), run(seed=2, steps=3000, every=2)
    pooled = lmc.pool([dense, sparse])
    expected = lmc.estimate([dense.series["m2"][0, 1::2], sparse.series["m2"][0]])
    assert (pooled.estimates["m2"].mean, pooled.estimates["m2"].tau) == (
        expected.mean,
        expected.tau,
    )
    assert pooled.estimates["binder"].error < dense.estimates["binder"].error


@pytest.mark.parametrize("change", [{}, {"steps": 500}, {"warmup": 0}, {"every": 2}])
def test_a_shared_seed_counts_once(change):
    with pytest.warns(lmc.LatticeMCWarning, match="same point and seed"):
        pooled = lmc.pool([run(**change), run(chains=2)])
    np.testing.assert_array_equal(pooled.series["m2"], run(chains=2).series["m2"])


def test_different_points_do_not_pool():
    with pytest.raises(lmc.InputError, match=r"differ in model\.temperature"):
        lmc.pool([run(), run(MODEL.replace(temperature=3))])


def test_discarding_is_a_longer_warm_up(tmp_path):
    longer = run(warmup=400, steps=700, every=2)
    for amount in (300, 0.3):
        cut = run(every=2, output=tmp_path / "r.h5").discard(amount)
        np.testing.assert_array_equal(cut.series["energy"], longer.series["energy"])
        assert (cut.job, cut.steps_done) == (longer.job, 700)
        assert cut.estimates["energy"] == longer.estimates["energy"]


@pytest.mark.parametrize("amount", [1000, -1, 2.5, "10"])
def test_discarding_everything_or_nonsense_is_refused(amount):
    with pytest.raises(lmc.InputError, match="iscard"):
        run().discard(amount)


def test_the_command_pools_and_discards(tmp_path):
    runs = [run(seed=seed, output=tmp_path / f"{seed}.h5") for seed in (1, 2)]
    shutil.copy(tmp_path / "1.h5", tmp_path / "copy.h5")
    (point,), err = in_process("analyze", tmp_path, "--pool", "--discard", "10%", "--json")
    kept = [one.series["energy"][:, 100:] for one in runs]
    assert point["estimates"]["energy"]["mean"] == pytest.approx(np.mean(kept))
    assert (point["run"]["chains"], len(point["pooled"])) == (2, 2)
    assert "copy.h5 has the same point and seed" in err


def test_series_convert_to_xarray():
    result = run(chains=2, every=10)
    energy = result.to_xarray()["energy"]
    assert energy.sel(chain=1, step=30) == result.series["energy"][1, 2]


@pytest.mark.validation
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_arviz_gets_the_chains_and_agrees_on_their_worth():
    import arviz

    result = run(sampler="metropolis", chains=4, steps=20_000)
    data = result.to_arviz()
    np.testing.assert_array_equal(data.posterior["m2"], result.series["m2"])
    assert "acceptance" in data.sample_stats
    ess = float(arviz.ess(data, method="mean")["energy"])
    assert ess == pytest.approx(result.estimates["energy"].ess, rel=0.2)


def test_a_notebook_shows_what_print_does_with_names_as_text(tmp_path):
    (tmp_path / "t.csv").write_text("<b>x\x1b[2J,y\n1,2\n3,5\n2,1\n")
    for shown in (
        lmc.load_series(tmp_path / "t.csv"),
        lmc.load_scan(lmc.load_series(tmp_path / "t.csv")),
    ):
        assert "&lt;b&gt;x" in shown._repr_html_()
        assert "\x1b" not in str(shown)


def test_a_notebook_shows_tables_with_their_warnings():
    runs = [lmc.run(lmc.Ising(size=8, temperature=t), "heat-bath", steps=20) for t in (2.2, 2.4)]
    energy = runs[0].estimates["energy"]
    for shown in (runs[0], runs[0].estimates, energy, lmc.load_scan(runs)):
        page = shown._repr_html_()
        assert f">{energy} !</td>" in page
        assert "too short" in page.partition("</table>")[2]
