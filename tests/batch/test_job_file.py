import pytest
from hypothesis import given
from hypothesis import strategies as st

import latticemc as lmc
from latticemc.batch.job_file import read_job
from tests.support.commands import JOB, ROOT, write_job


def test_a_scan_is_every_combination_however_its_keys_are_written(tmp_path):
    scan = """[scan]
        "sampler.kind" = ["metropolis", "Suwa_Todo"]
        model.temperature = { from = 0.8, to = 1.0, count = 5 }
        model.field = [0.5]"""
    points = read_job(write_job(tmp_path, scan))
    assert len(points) == 10
    point = points["field=0.5,temperature=0.85,sampler=suwa-todo"]
    assert (point.model.temperature, point.model.field, point.sampler) == (
        0.85,
        0.5,
        lmc.SuwaTodo(),
    )


def test_a_points_name_depends_on_its_own_values_alone(tmp_path):
    one = read_job(write_job(tmp_path, "[scan]\nmodel.size = [4, 6]\nmodel.field = [1]"))
    other = read_job(write_job(tmp_path, "[scan]\nmodel.field = [0, 1.0]\nmodel.size = [6e0]"))
    assert one.keys() & other.keys() == {"field=1,size=6"}


def test_set_overrides_keys_and_axes(tmp_path):
    job = write_job(tmp_path, "[scan]\nmodel.size = [4, 6]")
    changes = ["run.steps=1e6", "sampler.kind=metropolis", "model.size=[4,8]", "scan.model.q=[2,5]"]
    points = read_job(job, changes)
    assert list(points) == ["q=2,size=4x8", "q=5,size=4x8"]
    assert {(p.run.steps, p.sampler.kind) for p in points.values()} == {(10**6, "metropolis")}


def test_paths_are_relative_to_the_job_and_never_leak_into_names(tmp_path):
    (tmp_path / "jobs").mkdir()
    (tmp_path / "Bonds 1.txt").write_text("0 1\n")
    job = tmp_path / "jobs" / "job.toml"
    job.write_text(JOB.replace("size = 8", "") + '[scan]\nmodel.bonds = ["../Bonds 1.txt"]')
    ((name, point),) = read_job(job).items()
    assert point.model.sites == 2
    assert not set(name) & set("/ ")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_line_ends_do_not_matter(encoding, tmp_path):
    expected = read_job(write_job(tmp_path))
    (tmp_path / "job.toml").write_bytes(("# café" + JOB).replace("\n", "\r\n").encode(encoding))
    assert read_job(tmp_path / "job.toml") == expected


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("temperature", "temprature", r'job.toml: \[model\] has no key "temprature". Did you mean'),
        ("steps = 200", "", r'\[run\] needs the key "steps"'),
        ("steps = 200", 'steps = "many"', r'\[run\] steps must be a whole number .* not "many"'),
        ('kind = "suwa-todo"', "dt = 1", r'\[sampler\] needs the key "kind"'),
        ('"potts"', '"pots"', 'Did you mean "potts"'),
        ('"potts"', "potts", "line 3.* Put text in quotes"),
        ("1.0", "1,0", "decimal point"),
        ("1.0", '"1.0"', 'not "1.0". Write numbers without quotes'),
        ("[model]", "```toml\n[model]", "line 2.* block of code"),
        ("[run]", "[runs]", 'Did you mean "run"'),
        ("[model]", "steps = 1\n[model]", "must stand in one of the tables"),
        ("seed = 1", "[scan]\nsize = [4]", '"model.size"'),
        ("seed = 1", "[scan]\nmodel.sise = [4]", 'no key "sise"'),
        ("seed = 1", "[scan]\nmodel.size = 4", "must be a list"),
        ("seed = 1", "[scan]\nmodel.size = []", "must be a list"),
        ("seed = 1", "[scan]\nmodel.size = [4, 4.0]", "twice"),
        ("seed = 1", "[scan]\nmodel.q = [3, 1]", "q must"),
        ("seed = 1", "[scan]\nmodel.field = { from = 0, to = 1 }", '"count"'),
        ("seed = 1", "[scan]\nmodel.field = { from = 0, to = 1, step = 1 }", '"step"'),
        ("seed = 1", "[scan]\nmodel.field = { from = 0, to = 1, count = 1e9 }", "100,000"),
        ("seed = 1", "[scan]\nmodel.field = {from=0,to=1,count=1e5}\nmodel.q = [2, 3]", "limit"),
        ("seed = 1", "seed = " + "[" * 5000 + "]" * 5000, "nested"),
        ("seed = 1", "a." * 50_000 + "a = 1", "nested"),
        ("seed = 1", "#" * (17 << 20), "limit"),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_gets_one_message_that_names_it(old, new, message, tmp_path):
    (tmp_path / "job.toml").write_text(JOB.replace(old, new))
    with pytest.raises(lmc.InputError, match=message):
        read_job(tmp_path / "job.toml")


@given(
    key=st.sampled_from(
        [f"model.{key}" for key in [*lmc.Potts.model_fields, "kind", "size.x"]]
        + [
            "sampler.kind",
            "run.steps",
            "run.seed",
            "scan.model.size",
            "scan.run",
            "scan.model.start",
        ]
    ),
    value=st.recursive(
        st.sampled_from(
            ["1", "-1", "2.5", "nan", "inf", "1e400", "true", '""', '"x"', "1979-05-27", "9" * 400]
        ),
        lambda inner: (
            st.lists(inner, max_size=3).map(lambda items: f"[{','.join(items)}]")
            | inner.map(lambda item: f"{{from={item}}}")
        ),
    ),
)
def test_any_value_is_taken_or_refused(key, value, tmp_path_factory):
    try:
        assert read_job(write_job(tmp_path_factory.getbasetemp()), [f"{key}={value}"])
    except lmc.InputError as error:
        assert len(str(error)) < 600


@pytest.mark.parametrize("job", sorted(ROOT.glob("runs/**/*.toml")), ids=lambda path: path.stem)
def test_the_shipped_jobs_are_valid(job):
    assert read_job(job)


def test_fortrans_exponents_are_numbers_but_not_in_strings(tmp_path):
    (tmp_path / "1d3").write_text("0 1\n")
    job = JOB.replace("size = 8", "bonds = '1d3' # 2D0").replace("1.0", "15.D-1")
    (tmp_path / "job.toml").write_text(job.replace("200", "1.0d3"))
    (point,) = read_job(tmp_path / "job.toml").values()
    assert (point.model.temperature, point.run.steps, point.model.sites) == (1.5, 1000, 2)


def test_a_bond_list_may_have_a_column_of_remarks(tmp_path):
    (tmp_path / "b.csv").write_text("i;j;J;remark\n0;1;0,5;checked\n1;2;-1,5;new\n")
    (tmp_path / "job.toml").write_text(JOB.replace("size = 8", 'bonds = "b.csv"'))
    (point,) = read_job(tmp_path / "job.toml").values()
    assert point.model.bonds.values.tolist() == [[0, 1, 0.5], [1, 2, -1.5]]
