from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from swingkit import InputError
from swingkit.grid import DynamicRecord, Dynamics, read_dyr, write_dyr
from tests.conftest import reference_files

TEXT = (
    "// Zürich's units\r\n"
    "  1 'gencls' g   0.30000E+01\r\n"
    "@! between lines\r\n"
    "\t0.0 / 2 'GENCLS' 1 is a comment\r\n"
    "2,'SEXS  ','1 ', .1, 1D1,\r\n"
    "  200, 0.05, 0, 3/\r\n"
    "3 'USRMDL' 1 'MINE' 4 0 /\r\n"
    "'DC 1' 'CDC4T' 5.0 /\r\n"
)


def dyr(folder, text=TEXT, encoding="utf-8"):
    (folder / "units.dyr").write_bytes(text.encode(encoding))
    return read_dyr(folder / "units.dyr")


def test_records_however_they_are_spelled(tmp_path):
    dynamics = dyr(tmp_path)
    assert list(dynamics) == [
        DynamicRecord(1, "GENCLS", "G", (3, 0)),
        DynamicRecord(2, "SEXS", "1", (0.1, 10, 200, 0.05, 0, 3)),
        DynamicRecord(3, "USRMDL", "1", ("MINE", 4, 0)),
        DynamicRecord(0, "CDC4T", "DC 1", (5,)),
    ]
    assert [record.line for record in dynamics] == [2, 5, 7, 8]
    assert dynamics[1].where.endswith("units.dyr, line 5: SEXS at bus 2, id 1")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 'GENCLS' 1 3\n0.O5 /", r"line 2: value 2 of GENCLS is '0\.O5'"),
        ("1 'GENCLS' 1 nan 0 /", "line 1: value 1 of GENCLS is 'nan'"),
        ("1 'GENCLS' 1 3,,0 /", "line 1: value 2 of GENCLS is empty"),
        ("1 'GENCLS' 1 3 0\n2 'GENCLS' 1 3 0 /", "line 1: the record .* has no end"),
        ("\n1 'GENCLS' 1 3 0", "line 2: the record .* has no end"),
        ("1O 'GENCLS' 1 3 0 /", r"line 1: field 1 \(bus\) is '1O'"),
        ("0, 100.0, 33 /", r"line 1: field 2 \(model\) is '100\.0'"),
        ("1 'GENCLS 1 3 0 /", "line 1: a quote is never closed"),
        pytest.param("1 'X' 1\n" + "0\n" * 6000, "line 1: .* limit of 5000 values", id="long"),
        ("/ nothing", "holds no record"),
    ],
)
def test_errors_name_file_line_field_and_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"units\.dyr.*{message}"):
        dyr(tmp_path, text)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
def test_the_writer_changes_only_what_is_asked(tmp_path, encoding):
    dynamics = dyr(tmp_path, encoding=encoding)
    changed = replace(dynamics[1], values=(0.1, 10, 150.5, 0.05, 0, 3))
    added = DynamicRecord(2, "stab1", "1", (20, 1e-7))
    write_dyr(dynamics.with_records([changed, added], remove=[dynamics[2]]), tmp_path / "new.dyr")
    expected = TEXT.replace("200", "150.5").replace("3 'USRMDL' 1 'MINE' 4 0 /\r\n", "")
    expected += "2 'STAB1' 1 20 1E-07 /\r\n"
    assert (tmp_path / "new.dyr").read_bytes() == expected.encode(encoding)
    assert dynamics.text == TEXT


def test_the_writer_refuses(tmp_path):
    dynamics = dyr(tmp_path)
    with pytest.raises(InputError, match="never overwritten"):
        write_dyr(dynamics, tmp_path / "units.dyr")
    with pytest.raises(InputError, match="Cannot write nan in GENCLS at bus 9"):
        dynamics.with_records([DynamicRecord(9, "GENCLS", "1", (float("nan"),))])
    with pytest.raises(InputError, match="does not hold: GENCLS at bus 9"):
        dynamics.with_records(remove=[DynamicRecord(9, "GENCLS", "1", ())])


VALUES = st.lists(st.floats(allow_nan=False, allow_infinity=False), max_size=30)


@given(VALUES, VALUES, st.sampled_from(["1", "G", "&1", "/"]))
def test_written_records_read_back_exactly(first, second, id):
    old, new = (DynamicRecord(7, "IEEEST", id, values) for values in (first, second))
    dynamics = Dynamics().with_records([old])
    assert list(dynamics) == [old]
    assert list(dynamics.with_records([new])) == [new]


def test_public_files_are_written_back_byte_for_byte(reference, tmp_path):
    paths = reference_files(reference, ".dyr")
    assert len(paths) > 20
    for path in paths:
        dynamics = read_dyr(path)
        write_dyr(dynamics.with_records(dynamics), tmp_path / "copy.dyr")
        assert (tmp_path / "copy.dyr").read_bytes() == path.read_bytes()


@pytest.mark.parametrize(
    ("broken", "cause"),
    [
        ("2 'SEXS' 1 0.1 10", "has no end"),
        ("2 'SEXS' 1 0.1\n1O. /", "line 3: value 2 of SEXS is '1O.'"),
        ("2 'SEXS 1 0.1 10 /", "quote is never closed"),
        ("2 'USRMDL' 1 'MINE' 4 0", "has no end"),
        ("The other units", "has no end"),
    ],
)
def test_a_broken_record_can_be_kept_and_spares_the_others(tmp_path, broken, cause):
    text = f"1 'GENCLS' 1 3 0 /\n{broken}\n3 'GENCLS' 1 4 0 /\n"
    with pytest.raises(InputError, match=cause):
        dyr(tmp_path, text)
    dynamics = read_dyr(tmp_path / "units.dyr", keep_broken=True)
    first, middle, last = dynamics
    assert (first.values, last.values) == ((3, 0), (4, 0))
    assert (middle.line, middle.values) == (2, ())
    assert cause in middle.error
    assert dynamics.with_records([replace(last, values=(5, 0))]).text == text.replace(
        "4 0 /", "5 0 /"
    )


def test_a_file_with_no_readable_record_is_refused_even_so(tmp_path):
    (tmp_path / "notes.txt").write_text("0, 100.0, 33 /\nsome words\n")
    with pytest.raises(InputError, match="line 1: field 2"):
        read_dyr(tmp_path / "notes.txt", keep_broken=True)


def test_the_event_lines_of_andes_are_records_of_named_things(tmp_path):
    dynamics = dyr(tmp_path, " Line 'Toggle' Line_8 2.0 /\nTGOV1 'Toggle' TGOV1_2 1 /\n")
    assert [(it.model, it.id) for it in dynamics] == [("TOGGLE", "LINE"), ("TOGGLE", "TGOV1")]


@pytest.mark.parametrize(
    "broken",
    [
        "2 'USRMDL' 1 'MINE' 4 0 0 2 1 0 5 7",
        "2 'USRMDL' 1 'MINE' 4 0 9 2 1 0\n0.5",
        "'LINK' 'CDC4T' 5.0 15.0",
        "Line 'Toggle' Line_8 2.0",
    ],
)
def test_an_unclosed_record_with_names_spares_the_next(tmp_path, broken):
    (tmp_path / "a.dyr").write_text(f"{broken}\n3 'SEXS' 1 0.1 10 100 0.1 0 3 /\n")
    first, second = read_dyr(tmp_path / "a.dyr", keep_broken=True)
    assert "has no end" in first.error
    assert second == DynamicRecord(3, "SEXS", "1", (0.1, 10, 100, 0.1, 0, 3))


def test_a_name_among_the_integers_of_a_user_model_starts_no_record(tmp_path):
    (record,) = dyr(tmp_path, "2 'USRMDL' 1 'MINE' 4 0 2 1 1 0\n7 'LINK1'\n0.5 /\n")
    assert record.values[-3:] == (7, "LINK1", 0.5)
