import math

import numpy as np
import pytest

import latticemc as lmc
from tests.support import exact


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (lmc.Ising(size=4, temperature="critical"), 2 / math.log(1 + math.sqrt(2))),
        (lmc.Ising(size=4, temperature="critical", coupling=-2), 4 / math.log(1 + math.sqrt(2))),
        (lmc.Ising(lattice="triangular", size=4, temperature="critical"), 4 / math.log(3)),
        (lmc.Ising(lattice="honeycomb", size=4, temperature="critical"), 2 / math.log(2 + 3**0.5)),
        (lmc.Ising(lattice="cubic", size=4, temperature="Critical"), 1 / 0.2216546),
        (lmc.Potts(size=4, q=4, temperature="critical"), 1 / math.log(3)),
        (lmc.Potts(lattice="triangular", size=4, q=4, temperature="critical"), 1 / math.log(2)),
        (lmc.Potts(lattice="honeycomb", size=4, q=4, temperature="critical"), 1 / math.log(5)),
    ],
)
def test_critical_temperatures(model, expected):
    assert model.temperature == pytest.approx(expected, rel=2e-7)


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"temprature": 1}, 'Did you mean "temperature"'),
        ({"q": 1}, "q must"),
        ({"q": 256}, "q must"),
        ({"q": 2.5}, "q must"),
        ({"q": True}, "q must"),
        ({"size": "4"}, "size must"),
        ({"size": 1}, "at least 2"),
        ({"size": [4, 4, 4]}, "needs 2"),
        ({"size": 10**7}, "memory"),
        ({"size": None}, '"size"'),
        ({"temperature": -1}, "temperature must"),
        ({"temperature": 0}, "temperature must"),
        ({"temperature": math.nan}, "temperature must"),
        ({"field": math.inf}, "field must"),
        ({"lattice": "penrose"}, "lattice must"),
        ({"temperature": "critical", "lattice": "chain"}, "not known"),
        ({"temperature": "critical", "lattice": "cubic"}, "not known"),
        ({"temperature": "critical", "field": 0.1}, "not known"),
        ({"temperature": "critical", "coupling": -1}, "not known"),
        ({"start": np.zeros(5)}, "shape"),
        ({"start": np.full(16, 3)}, "0 to 2"),
        ({"start": "hot"}, "start must"),
        ({"bonds": [[0, 1, 1]]}, 'both "bonds" and "size"'),
        ({"size": None, "bonds": [[0, 1], [2, 2]]}, "row 1 joins a site to itself"),
        ({"size": None, "bonds": [[0, -1, 1]]}, "whole number"),
        ({"size": None, "bonds": [[0, 1.5, 1]]}, "whole number"),
        ({"size": None, "bonds": [[0, 1, 1], [0, 2]]}, "bonds must"),
        ({"size": None, "bonds": "missing.txt"}, "missing.txt"),
    ],
)
def test_bad_parameters_are_refused_by_name(changes, named):
    with pytest.raises(lmc.InputError, match=named):
        lmc.Potts(**{"size": 4, "q": 3, "temperature": 1} | changes)


@pytest.mark.parametrize(
    ("bonds", "sentence"),
    [([[1, 2, 1], [2, 3, 1]], "from 1"), ([[0, 1, 1], [1, 0, 1]], "both directions")],
)
def test_common_slips_in_a_bond_list_get_a_warning(bonds, sentence):
    with pytest.warns(lmc.LatticeMCWarning, match=sentence):
        lmc.run(lmc.Ising(bonds=bonds, temperature=1), "heat-bath", steps=1)


@pytest.mark.parametrize("text", ["J,i,j\n2,0,1", "I J K\n0 1 2", "0 1 2"])
def test_a_header_says_which_column_is_the_coupling(text, tmp_path):
    (tmp_path / "bonds.csv").write_text(text)
    assert np.asarray(lmc.Ising(bonds=tmp_path / "bonds.csv").bonds).tolist() == [[0, 1, 2]]


def test_the_tests_exact_answers_agree_with_each_other_and_with_known_values():
    ising = lmc.Ising(size=(4, 4), temperature="critical")
    potts = lmc.Potts(lattice="triangular", size=(3, 3), q=3, temperature=1.6)
    answers = {
        (-1.565624, 0.783267): [
            exact.enumerate_averages(ising),
            exact.transfer_matrix(ising),
            exact.kaufman(4, 4, ising.temperature),
        ],
        (-2.545724, 1.209687): [exact.enumerate_averages(potts), exact.transfer_matrix(potts)],
        (-1.745565, 0.724871): [exact.kaufman(100, 100, 2)],
    }
    for known, found in answers.items():
        for one in found:
            assert (one["energy"], one["specific_heat"]) == pytest.approx(known, abs=2e-6)
