"""A stored document holds only what is finite and known, and its errors say where."""

import numpy as np
import pytest

from windgym.core import stored
from windgym.core.errors import number


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format": 1, "gains": {"kp": NaN}}', r"gains\.kp is nan"),
        ('{"format": 1, "rows": [[0, -Infinity]]}', r"rows\[0]\[1] is -inf"),
        ('{"format": 1, "seconds": 1e999}', "seconds is inf"),
        ('{"format": 1, "kp": 1, "kp": 2}', "gives 'kp' twice"),
        ('{"format": 0}', "no format 0"),
        ('{"format": true}', "no format True"),
        ('{"format": NaN}', "no format nan"),
        ('{"format": 3}', "newer windgym"),
        ("{}", "lacks 'format'"),
        ('{\n"format": 1,}', "line 2"),
    ],
)
def test_a_faulty_document_is_refused_by_name(text, message):
    with pytest.raises(ValueError, match=f"^the.json .*{message}"):
        stored.parse(text, "the.json", "a test", 2)


def test_an_unknown_key_is_named():
    with (
        pytest.raises(ValueError, match=r"the\.json .* Unknown key 'gain'"),
        stored.expecting("the.json", "a test"),
    ):
        stored.known_keys({"gain": 1}, ["gains"])


def test_an_array_or_a_huge_integer_is_no_finite_number_either():
    with pytest.raises(ValueError, match="entry of bias is nan"):
        stored.require_finite({"weights": np.ones(2), "bias": np.float32([[1, np.nan]])})
    with pytest.raises(ValueError, match="kp is too large"):
        number("kp", 10**400)


def test_nothing_is_written_that_could_not_be_read(tmp_path):
    with pytest.raises(ValueError, match="reward is nan"):
        stored.write(tmp_path / "a.json", {"format": 1, "reward": np.nan}, overwrite=False)
    with pytest.raises(ValueError, match=r"must end in \.json"):
        stored.write(tmp_path / "a.yaml", {"format": 1}, overwrite=False)
    assert not any(tmp_path.iterdir())
