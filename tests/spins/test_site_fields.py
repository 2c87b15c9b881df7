"""Fields that differ from site to site, against enumeration."""

import numpy as np
import pytest

import latticemc as lmc
from tests.spins.test_local import RULES, kernel_of, random_graph
from tests.support import exact
from tests.support.exact import assert_agrees
from tests.support.in_process import in_process


def fields(*shape):
    """Halves, so that Wang–Landau has evenly spaced levels."""
    return np.random.default_rng(shape).integers(-3, 4, shape) / 2


pytestmark = pytest.mark.filterwarnings("ignore:.*(more than once|have no bond|frustrated)")
ON_SITES = [[0, 0, 1], [3, 3, -1.5], [3, 3, 0.5], [8, 8, 2]]
MODELS = {
    "square": lmc.Ising(size=[4, 3], temperature=2.5, field=fields(4, 3)),
    "honeycomb": lmc.Potts(
        lattice="honeycomb", size=2, q=3, temperature=1, boundary="open", field=fields(8)
    ),
    "rows": lmc.Ising(
        bonds=[*random_graph(8, 14, [-1, 1]), *ON_SITES], coupling=-0.5, field=0.5, temperature=1.5
    ),
    "rows-and-field": lmc.Potts(
        bonds=[*random_graph(7, 10, [1, 2]), *ON_SITES[:3]], q=4, field=fields(7), temperature=1.5
    ),
    "no-bonds": lmc.Ising(bonds=ON_SITES, temperature=1.5),
    "long-range": lmc.LongRangeIsing(size=10, exponent=2, temperature=2.5, field=fields(10)),
}
every_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


def run(model, sampler, steps=6000, chains=12, **keys):
    return lmc.run(model, sampler, steps=steps, chains=chains, seed=1, workers=1, **keys)


@every_model
@pytest.mark.parametrize("sampler", [*RULES, "swendsen-wang", "wolff"])
def test_every_update_matches_enumeration(model, sampler):
    result = run(model, sampler)
    assert_agrees(result, exact.enumerate_averages(model), precision=0.01)
    assert "m2_improved" not in result.series


@pytest.mark.parametrize("sampler", ["metropolis", "swendsen-wang", "wolff"])
@pytest.mark.parametrize(("lattice", "size"), [("square", (96, 128)), ("cubic", (7, 4, 5))])
def test_on_a_large_lattice_each_field_is_on_its_own_site(sampler, lattice, size, rng):
    model = lmc.Ising(lattice=lattice, size=size, temperature=3, field=rng.normal(size=size))
    result = run(model, sampler, steps=3, chains=3)
    energy, _ = exact.measure(model, result.state["spins"].reshape(3, -1))
    assert result.series["energy"][:, -1] == pytest.approx(energy / model.sites)
    pinned = model.replace(field=1e3 * np.sign(model.field))
    assert (run(pinned, "heat-bath", 1, 3).state["spins"] == np.sign(model.field)).all()


@pytest.mark.parametrize("update", ["metropolis", "swendsen-wang"])
def test_replica_exchange_and_reweighting_count_the_fields(update):
    model = MODELS["rows"]
    sampler = lmc.ReplicaExchange(temperatures=[0.7, 1.2, 2], update=update)
    result = run(model.replace(temperature=None), sampler)
    for part in result.parts:
        assert_agrees(part, exact.enumerate_averages(part.model), precision=0.01)
    found = lmc.reweight(result).at(1.5)
    for name, value in exact.enumerate_averages(model).items():
        assert abs(found[name].mean - value) < 4.5 * found[name].error, name


@pytest.mark.parametrize("name", ["square", "rows", "rows-and-field"])
def test_wang_landau_counts_the_fields(name):
    model = MODELS[name]
    result = run(model, "wang-landau", steps=20_000, chains=16)
    energy, _ = exact.measure(model, exact.all_configurations(model))
    assert lmc.density_of_states(result).levels == pytest.approx(np.unique(energy))
    assert_agrees(result, {"energy": exact.enumerate_averages(model)["energy"]}, precision=0.01)


def test_equal_fields_keep_the_vector_kernels():
    model = lmc.Ising(size=64, temperature=2, field=np.full(64 * 64, 0.25))
    assert kernel_of(model, 1) == "bits"
    assert model.hamiltonian().field == model.replace(field=0.25).hamiltonian().field


def test_fields_from_a_file_are_stored_with_the_run(tmp_path):
    values = fields(6, 4)
    np.savetxt(tmp_path / "h.txt", values)
    (job := tmp_path / "job.toml").write_text(
        '[model]\nkind = "ising"\nsize = [6, 4]\ntemperature = 3\nfield = "h.txt"\n'
        '[sampler]\nkind = "heat-bath"\n[run]\nsteps = 100\nseed = 1\n'
    )
    in_process("run", job, "-o", tmp_path / "out")
    (tmp_path / "h.txt").unlink()
    (file,) = (tmp_path / "out").glob("*.h5")
    assert np.array_equal(lmc.load(file).model.field, values)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"field": [1, 2, 3]}, r"field has the shape \(3,\), and the spins have \(2, 2\)"),
        ({"field": [1, 2, 3, np.nan]}, "field must be a finite number, or a list"),
        ({"field": "absent.txt"}, "field must be a finite number, or a list or a file"),
        ({"field": [1, -1, 0, 0], "temperature": "critical"}, "Tc is not known"),
    ],
)
def test_fields_that_do_not_fit_are_refused(keys, message):
    with pytest.raises(lmc.InputError, match=message):
        lmc.Ising(size=2, **keys)
