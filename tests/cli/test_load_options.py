"""--loads and --reactive-loads reach the model."""

import pytest


def test_reactive_loads_give_the_modes_of_the_same_law_in_a_record(swingkit, cases, tmp_path):
    record = "0 'IEELAL' * 1 0 0 1 0 0 0 0 1 0 0 2 0 0 /\n"
    (tmp_path / "ieel.dyr").write_text((cases / "two_area_pss.dyr").read_text("utf-8") + record)
    by_record, by_options, currents = (
        swingkit(f"modes two-area {rest} --json").json()["least_damping"]
        for rest in (
            "ieel.dyr",
            "two_area_pss --loads current --reactive-loads impedance",
            "two_area_pss --loads current",
        )
    )
    assert by_options == pytest.approx(by_record)
    assert by_options != pytest.approx(currents, abs=1e-4)


def test_an_unknown_reactive_law_is_named(swingkit):
    result = swingkit("modes two-area --reactive-loads motor")
    assert result.code == 2
    assert "The reactive loads 'motor'" in result.err
