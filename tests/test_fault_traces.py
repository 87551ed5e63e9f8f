"""The comparisons with kept rows of fault traces, and their place on the validation page."""

from dataclasses import replace

import numpy as np
import pytest

import swingkit as sk
from validation import Evidence, Miss, _faults, _page, collect
from validation._faults import differences, fault_check, interpss, read_samples

CREDIT = "# program: PSS/E\n# source: a test\n"
FILES = sorted(_faults.FOLDER.glob("*.csv"))


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.setattr(_faults, "FOLDER", tmp_path)
    return (tmp_path / "own.csv").write_text


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_a_file_keeps_only_a_few_rows_in_order(path):
    samples = read_samples(path.stem)
    assert samples.program in ("PSS/E", "PowerWorld", "PSLF")
    assert len(samples.t) <= 30
    assert np.all(np.diff(samples.t) > 0)


def test_every_file_has_a_check():
    names = [check.name for checks in collect().values() for check in checks]
    code = [path.read_text("utf-8") for path in _faults.FOLDER.parents[1].glob("*.py")]
    assert [path.stem for path in FILES if path.stem not in " ".join(names + code)] == []


def test_a_file_must_credit_its_source(write):
    write("# program: PSS/E\nt, bus1.v\n0.02, 1\n")
    with pytest.raises(sk.InputError, match="source"):
        read_samples("own")


@pytest.mark.parametrize(
    ("table", "message"),
    [("t, bus1.v\n0.05, 1\n", "at an event"), ("t, bus1.v (kV)\n0.2, 1\n", "must read like")],
)
def test_a_table_that_cannot_be_compared_is_refused(write, table, message):
    write(CREDIT + table)
    with pytest.raises(sk.InputError, match=message):
        differences(read_samples("own"), interpss("GENCLS 6 0"))


def test_units_are_converted_and_empty_cells_passed_over(write):
    header = "t, bus1.v, gen1_1.dw (speed), gen1_1.p (MW), bus1.angle - bus1.angle (deg)\n"
    write(CREDIT + header + "0.01, 0.75, 1, 50, 180\n0.02, , 1.5, 50, 0\n")
    at_rest = replace(interpss("GENCLS 6 0"), events=[])
    rows = fault_check("own", "GENCLS", at_rest).rows()
    expected = {
        "voltage (pu)": 0.25,
        "speed (pu)": 0.5,
        "power (pu)": 0.0,
        "voltage angle (rad)": np.pi,
    }
    assert {row.quantity: row.error for row in rows} == pytest.approx(expected, abs=1e-4)


def test_a_trace_notices_a_wrong_ceiling():
    """EXDC2 differs from IEEEX1 only at its limit, which a line trip does not reach."""
    machine = "GENROU 6 0.033 0.54 0.078 6.4 0 0.8958 0.8645 0.1189 0.1969 0.089 0.0521 0 0"
    wrong = interpss(machine, "IEEEX1 0.02 40 0.02 0.5 1 10 -10 1 0.6 0.03 1 0 3 0 4 0")
    errors = differences(read_samples("interpss_EXDC2"), wrong)
    assert abs(errors["gen1_1.efd"]).max() > 3 * _faults.FAULT_TOLERANCES["field voltage (pu)"]


def test_the_page_shows_a_miss_beside_a_larger_error_and_has_a_letter_for_every_reason():
    kind = "PSS/E fault trace"
    rows = [
        Evidence("GENROU", kind, "own", "a (pu)", 5.0, None),
        *(Evidence("GENROU", kind, "own", "b (pu)", 2.0, 1.0, Miss(3, f"{n}.")) for n in range(27)),
    ]
    text = _page.page({"machines": rows}, None)
    assert "| GENROU | PSS/E | own | **2** (a) |" in text
    assert "- (aa) 26." in text
    assert "0 of the " in text  # a model counts only if it meets a tolerance
    assert "that one value is fitted" in text
