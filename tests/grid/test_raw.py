import cmath
import codecs
import math
import re
from dataclasses import replace

import numpy as np
import pytest

from swingkit import InputError, SwingkitWarning
from swingkit.grid import builtin_files, builtin_names, power_flow, read_case, read_dyr
from tests.conftest import reference_files
from tests.grid.raw_files import noted, raw_case, raw_text, read_quietly

RATES = ",".join("0" * 12)


@pytest.mark.parametrize("name", builtin_names())
def test_built_in_cases_have_a_machine_for_each_generator(name):
    machines = {(r.bus, r.id) for r in read_dyr(name) if r.model.startswith("GEN")}
    assert machines == {(unit.bus, unit.id) for unit in read_case(name).generators}
    assert read_dyr(name) == read_dyr(builtin_files(name)[1])


def test_names_and_per_unit_values():
    case = read_case("two_area_lqr")
    assert case["line7_8_2"].impedance == 0.011 + 0.11j
    assert case["line7_8_2"].to_shunt == pytest.approx(0.1925j / 2)
    assert case["xfmr1_5_1"].is_transformer
    assert case["load7_1"].constant_admittance == pytest.approx(9.67 + 1j)
    assert case["shunt7_1"].admittance == pytest.approx(3.87j)
    assert case["gen2_1"].source_impedance == pytest.approx((0.0025 + 0.25j) / 9)
    assert case["bus1"].va == pytest.approx(math.radians(10.308866))


def test_missing_files_name_near_misses(tmp_path):
    (tmp_path / "Summer.RAW").write_text("")
    with pytest.raises(InputError, match=r"no file .*sumer\.raw.*Did you mean .*Summer\.RAW"):
        read_case(tmp_path / "sumer.raw")
    with pytest.raises(InputError, match="two-area"):
        read_case("twoarea")
    with pytest.raises(InputError, match="Did you mean 'two-area'"):
        builtin_files("two-are")
    with pytest.raises(InputError, match="folder"):
        read_case(tmp_path)


@pytest.mark.parametrize("version", range(29, 37))
def test_every_version_gives_the_same_grid(tmp_path, version):
    rates = RATES if version >= 34 else "0,0,0"
    name, node = "'N'," * (version >= 34), "0," * (version >= 35)
    switched = {
        29: "2,0,1.1,0.9,0,' ',30",
        30: "2,0,1.1,0.9,0,100,' ',30",
        32: "2,0,0,1,1.1,0.9,0,100,' ',30",
        35: "2,'1',0,0,1,1.1,0.9,0,0,100,' ',30",
    }
    sections = {
        "bus": ["1,'A',230,3", "2,'B',115,1,7,1,1,0.98,-3"],
        "load": ["2,'1',1,1,1,50,10,4,3,2,-1"],
        "gen": [f"1,'1',50,5,80,-40,1.02,0,{node}200,0,0.3,0,0.1,1.05,1,100,150,10"],
        "branch": [f"1,-2,'1',0.01,0.1,0.02,{name}{rates},0,0.1,0,0.2,0"],
        "transformer": ["1,2,0,'1'", "0,0.2", f"1.05,0,0,{rates},0,0,{node}0,0,0,0,33,4", "1"],
        "correction": ["4,1,1,0,1.1,2,0,0,0,0" if version >= 34 else "4,1,1,1.1,2"],
        "switched": [switched[max(first for first in switched if first <= version)]],
    }
    if version < 31:
        sections["bus"][1] = "2,'B',115,1,0,20,7,1,0.98,-3,1"
    else:
        sections["shunt"] = ["2,'1',1,0,20"]
    case = raw_case(tmp_path, version, **sections)
    bus, load, unit, line = (case[n] for n in ("bus2", "load2_1", "gen1_1", "line1_2_1"))
    assert (bus.area, bus.vm, bus.va) == (7, 0.98, math.radians(-3))
    parts = load.constant_power, load.constant_current, load.constant_admittance
    assert parts == pytest.approx((0.5 + 0.1j, 0.04 + 0.03j, 0.02 + 0.01j))
    assert (unit.mbase, unit.p_max, unit.q_min, unit.step_up_ratio) == (200, 1.5, -0.4, 1.05)
    assert unit.step_up_impedance == pytest.approx(0.05j)
    assert (line.from_shunt, line.to_shunt) == pytest.approx((0.11j, 0.21j))
    assert not line.in_service
    assert case["xfmr1_2_1"].impedance == pytest.approx(0.3j)
    assert {s.name: s.admittance for s in case.shunts} == {"shunt2_1": 0.2j, "shunt2_SW1": 0.3j}
    assert case.notes == ()


def test_the_header_is_obeyed_and_comments_are_not(tmp_path):
    case = raw_case(
        tmp_path,
        header="0, 1000, 33, 0, 0, 50 / PSS(R)E-30",
        load=[
            "2,'1',1,1,1,500 / END OF LOAD DATA",
            "/ 0 END",
            "@! 0",
            "2,'2',1,1,1,100 @! it's new",
        ],
    )
    assert (case.base_mva, case.frequency_hz) == (1000, 50)
    assert [load.constant_power for load in case.loads] == [0.5, 0.1]


def test_a_lost_terminator_is_pointed_out(tmp_path):
    path = tmp_path / "grid.raw"
    text = raw_text(owner=["2,0,0,1,1.1,0.9,0,100,' ',30"])
    path.write_text(text.replace(",30\n0", ",30\n0 / End of switched shunt data"))
    with pytest.warns(SwingkitWarning, match="as owner data where line .* says switched shunt"):
        read_case(path)


def test_an_assumption_is_warned_of(tmp_path):
    path = tmp_path / "old.raw"
    path.write_text(raw_text(30, header="0, 100.0 / PSS/E-30.3"))
    with pytest.warns(SwingkitWarning, match="old.raw: .*60 Hz is assumed"):
        assert read_case(path).frequency_hz == 60


SPELLINGS = {
    "bom": lambda text: codecs.BOM_UTF8 + text.encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "latin-1": lambda text: text.encode("latin-1"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "doubled cr": lambda text: text.replace("\n", "\r\r\n").encode(),
    "tabs": lambda text: text.replace(",", "\t").encode(),
    "spaces": lambda text: text.replace(",", "  ").encode(),
    "padded commas": lambda text: text.replace(",", " , ").encode(),
    "double quotes": lambda text: text.replace("'", '"').encode(),
    "curly quotes": lambda text: re.sub("'(.*?)'", "\u2018\\1\u2019", text).encode("cp1252"),
    "bare ids": lambda text: text.replace("'1'", "1").encode(),
    "defaults": lambda text: text.replace(",1.1,0.9,1.1,0.9", "").replace(",'1',", ",,").encode(),
    "comments": lambda text: ("@!IC\n" + text.replace("DATA\n", "DATA\n@! I, 'x\n\n")).encode(),
    "blank titles": lambda text: re.sub("\n.*\n.*\n", "\n\n\n", text, count=1).encode(),
    "fortran": lambda text: text.replace("0.0025", ".25D-2").replace("0.11,", "1.1-01,").encode(),
    "lower case": lambda text: text.replace("\nQ", "\nq").replace("END", "end").encode(),
    "end-of-file mark": lambda text: (text.removesuffix("Q\n") + "\x1a").encode(),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_files_as_people_save_them(tmp_path, cases, spelling):
    text = (cases / "two_area_lqr.raw").read_text().replace("BUS 8", "Zürich/Süd")
    (tmp_path / "clean.raw").write_bytes(text.encode())
    (tmp_path / "saved.raw").write_bytes(SPELLINGS[spelling](text))
    saved = read_case(tmp_path / "saved.raw")
    assert saved["bus8"].label == "Zürich/Süd"
    assert replace(saved, name="clean") == read_case(tmp_path / "clean.raw")


def test_odd_ids_give_unique_identifiers(tmp_path):
    ids = ["'&1'", "'*1'", "' a'", "'1 '", "'1'", "'é'", "'_'"]
    case = raw_case(tmp_path, bus=["1,'O'HARE N',230,3", "2"], load=[f"2,{i}" for i in ids])
    names = [load.name for load in case.loads]
    assert len(set(names)) == len(ids)
    assert all(name.isidentifier() and name.isascii() for name in names)
    assert names[2:5] == ["load2_A", "load2_1", "load2_1_copy2"]
    assert noted(case, "repeat an id")
    assert case["bus1"].label == "O'HARE N"


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"load": ["2,'1',1,1,1,5O"]}, r"line 7: load field 6 \(PL\) is '5O'"),
        ({"load": ["2,'1',1,1,1,nan"]}, r"line 7: load field 6 \(PL\) is 'nan'"),
        ({"load": ["9,'1'"]}, r"line 7: load field 1 \(I\) is bus 9, which has no bus record"),
        ({"load": ["2,'1,1"]}, "line 7: a quote is never closed"),
        ({"bus": ["1,'A',1,3", "1"]}, r"line 5: bus field 1 \(I\) repeats bus 1"),
        ({"bus": ["1,'A',1,7"]}, r"line 4: bus field 4 \(IDE\) is 7, but must be one of 1, 2"),
        ({"branch": ["1,2,'1',0.1"]}, r"branch field 5 \(X\) is missing"),
        ({"header": "0, 100, 22"}, r"line 1: header field 3 \(REV\) gives version 22"),
        ({"header": "0, -1, 33"}, r"SBASE\) is -1, but must be positive"),
        ({"header": "<html>"}, "expected a RAW header"),
        ({"load": ["2," * 20_000]}, "line 7: longer than the limit"),
    ],
)
def test_errors_name_file_line_field_and_cause(tmp_path, sections, message):
    with pytest.raises(InputError, match=rf"grid\.raw, .*{message}"):
        raw_case(tmp_path, **sections)


def test_files_that_are_cut_short_binary_or_too_large_are_refused(tmp_path):
    path = tmp_path / "grid.raw"
    for content, message in [
        (raw_text().partition("0.1\n")[0].encode() + b"0.1", "ends inside the branch data"),
        (b"", "is empty"),
        (bytes(range(256)), "binary"),
        (b"\n" * 2_000_001, "limit of 2000000 lines"),
    ]:
        path.write_bytes(content)
        with pytest.raises(InputError, match=message):
            read_case(path)
    with path.open("wb") as file:
        file.truncate(100_000_001)
    with pytest.raises(InputError, match="limit of 100 MB"):
        read_case(path)


def test_optional_parts_of_new_versions_may_be_absent(tmp_path):
    path = tmp_path / "grid.raw"
    text = raw_text(33, header="0,100,35,0,0,60", transformer=["1,2,0,'1'", "0,0.2", "1", "1"])
    path.write_text(text.replace("0.1\n0\n", "0.1\n0 / END OF BRANCH, BEGIN TRANSFORMER DATA\n"))
    assert read_case(path)["xfmr1_2_1"].impedance == 0.2j


def test_ties_and_breakers(tmp_path):
    case = raw_case(
        tmp_path,
        35,
        system=["GENERAL, THRSHZ=0.001", 'RATING, 1, "RATE1", "A"'],
        branch=["1,2,'1',0,0.001", "1,2,'2',0,0.002"],
        breaker=[f"1,2,'@1',0.0001,{RATES},0"],
    )
    assert [branch.impedance for branch in case.branches] == [1e-6j, 0.002j, 1e-6j]
    assert [branch.in_service for branch in case.branches] == [True, True, False]
    assert noted(case, "Zero-impedance ties")


def test_which_generators_regulate(tmp_path):
    wind = "1,100,99,0,1,1,0,1,0,1,0,1"
    case = raw_case(
        tmp_path,
        bus=["1,'A',1,3", "2,'B',1,1", "3,'C',1,2"],
        gen=[
            "1,1,0,0,0,0,1,2",
            "2,1,10,5",
            "3,1,10,5,50,-50,1,2",
            "3,2,10,5,7,7",
            f"3,3,40,0,0,0,1,0,100,0,1,0,0,1,{wind},3,-0.8",
            f"3,4,40,0,0,0,1,1,100,0,1,0,0,1,{wind},2,0.8",
        ],
    )
    assert [unit.regulated_bus for unit in case.generators] == [1, None, 2, None, None, 3]
    assert (case["gen3_2"].q, case["gen3_3"].q) == pytest.approx((0.07, -0.3))
    assert (case["gen3_4"].q_min, case["gen3_4"].q_max) == pytest.approx((-0.3, 0.3))


# One transformer, 50 MVA and 220/110 kV between buses of 230 and 115 kV, tapped to 231 kV.
# Z = 0.006 + 0.08j and Y = 0.003 - 0.004j on its own base.
WINDINGS = {1: (231 / 230, 110 / 115), 2: (231, 110), 3: (1.05, 1)}
IMPEDANCES = {1: "0.012,0.16,50", 2: "0.006,0.08,50", 3: f"300e3,{abs(0.006 + 0.08j)},50"}
MAGNETIZING = (0.003 - 0.004j) * 0.5 * (230 / 220) ** 2
ADMITTANCES = {1: f"{MAGNETIZING.real},{MAGNETIZING.imag}", 2: "150e3,0.005"}


@pytest.mark.parametrize("cw", WINDINGS)
@pytest.mark.parametrize("cz", IMPEDANCES)
@pytest.mark.parametrize("cm", ADMITTANCES)
def test_every_transformer_code_gives_the_physical_transformer(tmp_path, cw, cz, cm):
    first, second = WINDINGS[cw]
    lines = [f"1,2,0,'1',{cw},{cz},{cm},{ADMITTANCES[cm]}", IMPEDANCES[cz]]
    lines += [f"{first},220,30", f"{second},110"]
    branch = raw_case(tmp_path, transformer=lines)["xfmr1_2_1"]
    ohms = (0.006 + 0.08j) * 110**2 / 50
    assert branch.impedance == pytest.approx(ohms / (115**2 / 100))
    assert branch.ratio == pytest.approx(cmath.rect(231 / 110 / 2, math.radians(30)))
    assert branch.from_shunt == pytest.approx(MAGNETIZING)


def test_the_first_winding_leads_by_its_angle(tmp_path):
    case = raw_case(tmp_path, branch=[], transformer=["1,2,0,'1'", "0,0.1", "1.25,0,150", "1"])
    voltage = power_flow(case, flat_start=True).voltage[1]
    assert voltage == pytest.approx(cmath.rect(0.8, math.radians(-150)))


def test_impedance_correction_by_angle_over_several_lines(tmp_path):
    points = [f"{angle},{1 + angle / 100},0" for angle in range(-30, 41, 10)]
    table = ["7," + ",".join(points[:6]), ",".join(points[6:]) + ",0,0,0"]
    lines = ["1,2,0,'1'", "0,0.1", f"1,0,35,{RATES},-3,0,0,0,0,0,0,33,7", "1"]
    case = raw_case(tmp_path, 35, transformer=lines, correction=table)
    assert case["xfmr1_2_1"].impedance == pytest.approx(0.135j)


def three_windings(tmp_path, status=1, impedances="0,0.3,100,0,0.25,50,0,0.1,25"):
    return raw_case(
        tmp_path,
        bus=["1,'A',230,3", "2", "3"],
        branch=[],
        load=["2,1,1,1,1,50"],
        transformer=[f"1,2,3,'T',1,2,1,0,0,2,' ',{status}", impedances, "1", "1", "1"],
    )


def test_three_windings_become_a_star(tmp_path):
    case = three_windings(tmp_path)
    assert [branch.name for branch in case.branches] == [f"xfmr1_2_3_T_w{n}" for n in (1, 2, 3)]
    assert [branch.impedance for branch in case.branches] == pytest.approx([0.1j, 0.2j, 0.3j])
    assert [bus["number"] for bus in power_flow(case).to_dict()["buses"]] == [1, 2, 3]


@pytest.mark.parametrize(("status", "closed"), [(0, ""), (2, "13"), (3, "12"), (4, "23")])
def test_windings_out_of_service(tmp_path, status, closed):
    branches = three_windings(tmp_path, status).branches
    assert "".join(branch.name[-1] for branch in branches if branch.in_service) == closed


def test_a_stale_star_voltage_and_a_leg_of_no_impedance(tmp_path):
    case = three_windings(tmp_path, impedances="0,0.1,100,0,0.2,100,0,0.1,100,0.7,60")
    assert power_flow(case).vm[1] == pytest.approx(math.cos(math.asin(0.1) / 2), abs=1e-6)


def test_a_line_commutated_dc_line(tmp_path):
    # Built backwards from 1 kA, 500 kV at the inverter and an extinction angle of 18 degrees.
    drop = 3 / math.pi * 20
    no_load = (500 + drop) / math.cos(math.radians(18))
    valve = no_load * math.pi / (3 * math.sqrt(2))
    converters = [f"1,1,30,5,0,0,{1.1 * valve}", f"2,1,30,5,0,20,{valve}"]
    for mode, setting in [(1, 510), (1, -500), (2, 1000)]:
        case = raw_case(tmp_path, two_terminal=[f"'DC',{mode},10,{setting},500", *converters])
        rectifier, inverter = case["dc1_1"].constant_power, case["dc2_1"].constant_power
        assert (rectifier.real, inverter.real) == pytest.approx((5.1, -5))
        assert abs(rectifier) == pytest.approx(1.1 * no_load / 100)
        # The textbook's power factor, Vd / Vd0, neglects a little of the overlap.
        assert inverter.imag == pytest.approx(5 * math.tan(math.acos(500 / no_load)), rel=0.02)
        assert noted(case, "DC converters became fixed injections")


def test_a_vsc_dc_line(tmp_path):
    # 100 MW delivered and 1 MW lost at that end leave 0.5 kA at 202 kV.
    ends = ["1,1,2,207,1,500,1", "2,2,1,100,1.03,1000,0"]
    case = raw_case(tmp_path, vsc=["'V',1,10", *ends])
    assert case["dc1_1"].constant_power == pytest.approx(1.045)
    assert case["dc2_1"].p == 1
    assert power_flow(case).vm[1] == pytest.approx(1.03)


def test_a_multi_terminal_dc_line(tmp_path):
    converters = [f"{bus},1,30,5,0,0,500,1,1,2,0,0,{s}" for bus, s in [(1, 80), (1, 20), (2, 400)]]
    network = ["1,1", "2,2", "1,2,'1',1,5"]
    case = raw_case(tmp_path, multi_terminal=["'M',3,2,1,1,2", *converters, *network])
    current = (math.sqrt(400**2 + 4 * 5 * 100) - 400) / (2 * 5)  # (400 + 5 I) I = 100 MW
    powers = [load.constant_power.real for load in case.loads]
    assert powers == pytest.approx([0.8, 0.2, -4 * current])
    case = raw_case(tmp_path, multi_terminal=["'M',3,0,0,1,2", *converters])
    assert [load.constant_power.real for load in case.loads] == pytest.approx([0.8, 0.2, -1])
    assert noted(case, "taken to have no losses")


def test_facts_devices(tmp_path):
    statcom = raw_case(tmp_path, facts=["'S',2,0,1,0,0,1.05,200"])
    assert power_flow(statcom).generator_q[1] == pytest.approx(1.05 * 0.05 / 0.1)
    series = raw_case(tmp_path, facts=["'U',1,2,1,30,10,1,0"])
    assert [load.constant_power for load in series.loads] == [-0.3 - 0.1j, 0.3 + 0.1j]
    assert noted(series, "FACTS converters")


def test_an_induction_machine_draws_what_its_circuit_does(tmp_path):
    rotor = 0.02 / 0.01 + 0.1j  # at a slip of 1 %
    power = np.conj(1 / (0.01 + 0.1j + 1 / (1 / rotor + 1 / 3j))) * 10
    motor = f"2,'1',1,1,2,1,1,1,1,1,10,0,2,{power.real},1,1,1,1,1,0.01,0.1,3,0.02,0.1,1e9,1e9,0"
    gne = ["'G','MODEL',1,2,11,1,0", "0,1,2", "0," * 10, "0", "0"]
    case = raw_case(tmp_path, gne=gne, motor=[motor])
    assert case["motor2_1"].constant_power == pytest.approx(power / 100, rel=1e-4)
    assert noted(case, "GNE devices were left out: G")


@pytest.mark.filterwarnings("ignore::swingkit.SwingkitWarning")
def test_every_public_file_is_read_and_solved(reference):
    paths = reference_files(reference, ".raw")
    assert len(paths) > 30
    for path in paths:
        assert power_flow(read_quietly(path)).mismatch < 1e-8, path
