"""Machine and exciter records with values that are refused, or read in a special way."""

import pytest

from swingkit import grid

MACHINE = (7, 0.04, 1, 0.06, 3, 0, 1.8, 1.7, 0.3, 0.5, 0.25, 0.25, 0.15, 0.1, 0.4, 0.05)
WITHOUT_XQPP = (*MACHINE[:11], 0, *MACHINE[12:])


def checked(model, values):
    """The summary of the two-area grid, in which the first unit has this record."""
    dynamics = grid.read_dyr("two_area_manual")
    replaced = [it for it in dynamics if it.bus == 1 and it.model[:3] == model[:3]]
    record = grid.DynamicRecord(1, model, "1", values)
    return grid.check("two-area", dynamics.with_records([record], remove=replaced))


@pytest.mark.parametrize(
    ("model", "values", "why"),
    [
        ("GENTPJ1", WITHOUT_XQPP, "Xqpp must be positive"),
        ("GENQEC", (1, *WITHOUT_XQPP), "Xqpp must be positive"),
        ("ESST2A", (0, 120, 0.15, 1, 0, 1, 0, 0.05, 1, 4.88, 8, 1.82, 4.4), "Make TE positive"),
        ("ESAC3A", (0, 0, 0, 45, 0, 1, -1, 1, 0, 0, 0.1, 1, *(0,) * 10), "Make KR positive"),
    ],
)
def test_a_zero_that_has_no_meaning_is_refused(model, values, why):
    (finding,) = checked(model, values).unsupported
    assert why in str(finding)


@pytest.mark.parametrize(
    ("model", "values", "reading"),
    [
        ("GENQEC", (2, *MACHINE), "SATFLAG = 2 is read as 1"),
        ("ESAC5A", (0, 400, 0.02, 7, -7, 1, 0.8, 0.03, 1, 0, 0.1, 0, 0, 0, 0), "TF3 is not used"),
    ],
)
def test_a_value_that_is_not_taken_as_given_is_reported(model, values, reading):
    summary = checked(model, values)
    assert summary.failure is None
    assert [reading in str(finding) for finding in summary.readings] == [True]
