import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import latticemc as lmc
from latticemc.storage.tables import read_table

VALUES = [[0, 1, 0.5], [1, 2, -0.001]]


def read(folder, content, **options):
    (folder / "t.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(folder / "t.txt", **options)


@pytest.mark.parametrize(
    "text",
    [
        "i j J\n0 1 0.5\n1 2 -1e-3",
        "i,j,J\r\n0,1,.5\r\n1, 2, -0.001\r\n",
        "i;j;J\r0;1;0,5\r1;2;-0,001\r;;\r",
        "i\tj\tJ\t\n0\t1\t0,5\t\n\n1\t2\t-1,0E-3\t\n",
        "# made in 2020\n# i j J\n 0  1  5.0D-1 # strong\n% aside\n 1  2  \u22121.0d-03\n",
        'Bonds of sample 7\n\n"i","j","J"\n"0","1","0,5"\n"1","2","-0,001"\n',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_dialects_give_the_same_table(text, encoding, tmp_path):
    table = read(tmp_path, text.encode(encoding))
    assert (table.values.tolist(), table.names) == (VALUES, ["i", "j", "J"])


def test_legacy_code_pages_and_npy(tmp_path):
    assert read(tmp_path, "énergie\n1,5\n2,25\n".encode("cp1252")).names == ["énergie"]
    np.save(tmp_path / "t.npy", VALUES)
    assert read_table(tmp_path / "t.npy").values.tolist() == VALUES
    np.save(tmp_path / "t.npy", np.array([{}]))
    with pytest.raises(lmc.InputError):
        read_table(tmp_path / "t.npy")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 1 1\n1 2\n2 3 1\n", "line 2: 2 values"),
        ("0 1 x\n1 2 1\n", 'line 1, column 3: "x"'),
        ("0,1,1\n1,,1\n", "line 2, column 2: the value is missing"),
        ("0\t1\t1\n1\t\t1\n", "line 2, column 2: the value is missing"),
        ("1,5\n2,5\n", "line 1: .* two columns, or one"),
        ("0 1 1,234\n", "thousands"),
        ("0;1;1,5\n0;2;1.5\n", "also has decimal points"),
        ("i,j,J\n0,1,\n1,2,\n", "line 1: the header has 3 names"),
        ("# nothing\n", "no rows"),
        ("\0\1\2\3\4\5\6", "not a text file"),
    ],
)
def test_what_is_ambiguous_or_broken_is_refused_with_its_line(text, message, tmp_path):
    with pytest.raises(lmc.InputError, match=message):
        read(tmp_path, text)


def test_a_known_number_of_columns_settles_the_comma(tmp_path):
    assert read(tmp_path, "1,5\n2,5\n", fewest_columns=2).values.tolist() == [[1, 5], [2, 5]]


@given(content=st.binary(max_size=40) | st.text('01.,;|\t \n"#eD-x', max_size=40))
def test_any_content_is_read_or_refused(content, tmp_path_factory):
    try:
        table = read(tmp_path_factory.getbasetemp(), content)
    except lmc.InputError:
        return
    assert table.values.ndim == 2
    assert table.values.size
