"""RAW files before version 29, the devices of the latest version, and RAWX."""

import cmath
import json
import math
from dataclasses import replace

import pytest

from swingkit import InputError
from swingkit.grid import power_flow
from tests.grid.raw_files import noted, raw_case, read_quietly

PARTS = ("buses", "loads", "shunts", "generators", "branches")
TABLE = "7,0.9,1.0,1.1,3.0"
SWITCHED = "2,0,1.1,0.9,0,30.0,2,15"


def read(folder, text, name="grid.raw"):
    (folder / name).write_text(text)
    return read_quietly(folder / name)


def assert_same(case, expected):
    for part in PARTS:
        assert getattr(case, part) == getattr(expected, part)


def early_file(version, header, has_taps, has_vsc):
    """A line, a transformer with a correction table, a load and a switched shunt."""
    if version == 23:
        sections = [["1,3,0,0,0,0,1,1.0,0.0,'A',230,1", "2,1,50,10,0,0,1,1.0,0.0,'B',115,1"]]
    else:
        buses = ["1,'A',230,3,0,0,1,1,1.0,0.0,1", "2,'B',115,1,0,0,1,1,1.0,0.0,1"]
        sections = [buses, ["2,'1',1,1,1,50,10"]]
    line = "1,-2,'1',0.01,0.1,0.2,0,0,0,{}0.0,0.3,0.0,0.0,1"
    if has_taps:
        branches = [line.format("0,0,"), "1,2,'T',0,0.2,0,0,0,0,1.05,10,0,0,0,0,1"]
        transformers = ["1,2,'T',0,1.1,0.9,1.1,0.9,0.01,7,0"]
    else:
        branches = [line.format("")]
        transformers = ["1,2,0,'T'", "0,0.2", "1.05,0,10,0,0,0,0,0,0,0,0,0,0,7", "1"]
    sections += [["1,'1'"], branches, transformers, [], [], *[[]] * has_vsc, [SWITCHED], [TABLE]]
    return "\n".join([header, "", "", *(row for rows in sections for row in [*rows, "0"]), ""])


@pytest.mark.parametrize(
    ("version", "header", "has_taps", "has_vsc"),
    [
        (23, "0 100.0", True, False),
        (23, "0, 100.0, 23", True, False),
        (24, "0 100.0 / PSS/E-24.0", True, False),
        (26, "0 100.0", True, False),
        (27, "0, 100.0, 27", True, False),
        (27, "0, 100.0, 27", False, False),
        (27, "0 100.0", False, False),
        (28, "0 100.0", False, True),
        (28, "0 100.0 / PSS/E-28.1", False, False),
        (28, "0 100.0 / PSS/E-28.1", False, True),
    ],
)
def test_early_versions_give_the_case_of_version_33(tmp_path, version, header, has_taps, has_vsc):
    expected = raw_case(
        tmp_path,
        load=["2,'1',1,1,1,50,10"],
        branch=["1,2,'1',0.01,0.1,0.2,0,0,0,0,0.3"],
        transformer=["1,2,0,'T'", "0,0.2", "1.05,0,10,0,0,0,0,0,0,0,0,0,0,7", "1"],
        correction=[TABLE],
        switched=["2,0,0,1,1.1,0.9,0,100,' ',30"],
    )
    assert expected["xfmr1_2_T"].impedance == pytest.approx(0.2j * 2.5)
    assert_same(read(tmp_path, early_file(version, header, has_taps, has_vsc)), expected)


def test_a_load_has_its_own_groups_or_else_those_of_its_bus(tmp_path):
    buses = ["1,'A',230,3", "2,'B',115,1,4,5,6"]
    case = raw_case(tmp_path, bus=buses, load=["2,'1',1,7,8,1,0,0,0,0,0,9", "2,'2',1,,,1"])
    assert [(it.area, it.zone, it.owner) for it in case.loads] == [(7, 8, 9), (4, 5, 6)]


@pytest.mark.parametrize("name", ["", "'PUMP',"])
def test_an_induction_machine_of_version_36_may_have_a_name(tmp_path, name):
    motor = "2,'1',1,1,2,1,1,1,{}1,1,10,0,2,5,1,1,1,1,1,0.01,0.1,3,0.02,0.1"
    expected = raw_case(tmp_path, 35, motor=[motor.format("")])
    case = raw_case(tmp_path, 36, motor=[motor.format(name)], types=["'PUMPS','all of them'"])
    assert case.loads == expected.loads
    assert not noted(case, "left out")


@pytest.mark.parametrize("ending", ["4,1", "0,1,'D'"], ids=["infeed", "droop"])
def test_a_unit_that_holds_no_voltage_keeps_its_reactive_power(tmp_path, ending):
    unit = f"2,'1',0,20,99,-99,1.1,0,0,100,0,1,0,0,1,1,100,99,0,0,1,1,0,1,0,1,0,1,{ending}"
    buses = ["1,'A',230,3", "2,'B',115,2"]
    case = raw_case(tmp_path, 36, bus=buses, gen=["1,'1'", unit], droop=["'D',1,0,20"])
    assert power_flow(case).generator_q[1] == pytest.approx(0.2)


def solved_buses(drawn):
    """Two buses whose stored voltages carry this power to the second, in pu."""
    v = 1 + 0j
    for _ in range(50):
        v = 1 - 0.1j * (drawn / v).conjugate()
    sent = 100 * drawn / v
    second = f"2,'B',115,1,1,1,1,{abs(v)},{math.degrees(cmath.phase(v))}"
    return {"bus": ["1,'A',230,3", second], "gen": [f"1,'1',{sent.real},{sent.imag}"]}


def test_a_motor_without_a_circuit_draws_what_the_stored_solution_says(tmp_path):
    motor = ["2,'1',1,1,2,1,1,1,1,1,40,0,1,30,1,1,1,1,1"]
    case = raw_case(tmp_path, motor=motor, **solved_buses(0.32 + 0.15j))
    assert case["motor2_1"].constant_power == pytest.approx(0.32 + 0.15j)
    case = raw_case(tmp_path, motor=motor, **solved_buses(0.8 + 0.15j))  # it was edited since
    assert case["motor2_1"].constant_power == 0.3
    assert noted(case, "only an estimate")


def test_an_inverter_at_its_least_angle_lowers_the_dc_voltage(tmp_path):
    # At 18 degrees and 1 kA, this tap gives 480 kV instead of the scheduled 500.
    valve = (480 + 3 / math.pi * 20) / math.cos(math.radians(18)) * math.pi / (3 * math.sqrt(2))
    converters = ["1,1,30,5,0,0,450", f"2,1,18,18,0,20,{valve}"]
    case = raw_case(tmp_path, two_terminal=["'DC',2,10,1000,500", *converters])
    assert [load.constant_power.real for load in case.loads] == pytest.approx([4.9, -4.8])


def test_a_bipolar_multi_terminal_line_with_a_ground_return(tmp_path):
    # 2 kA on the positive pole and 1 kA on the negative leave 1 kA in the ground, through 3 ohms.
    bridge = "{},1,30,5,0,0,500,1,1,2,0,0,{},1,0,{}"
    orders = [(1, 2000, 1), (2, 400, 1), (3, 1000, -1), (4, 400, -1)]
    nodes = ["1,1,1,1,'',5", "2,2", "3,3,1,1,'',5", "4,4", "5,0,1,1,'',0,3"]
    line = ["'M',4,5,2,2,2,0,4", *(bridge.format(*it) for it in orders), *nodes]
    buses = ["1,'A',230,3", *(f"{n},'B',230,1" for n in (2, 3, 4))]
    case = raw_case(tmp_path, bus=buses, multi_terminal=[*line, "1,2,'1',1,5", "3,4,'1',1,5"])
    expected = [2 * (400 + 10 + 3), -800, 400 + 5 - 3, -400]
    assert [100 * it.constant_power.real for it in case.loads] == pytest.approx(expected, rel=1e-6)


def table(fields, *rows):
    return {"fields": fields.split(), "data": list(rows)}


BRIDGE = "nb{0} anmn{0} xc{0} ebas{0}"
VSC = "ibus{0} type{0} mode{0} dcset{0} acset{0} aloss{0} vsreg{0}"
RAWX = {
    "caseid": {"fields": ["ic", "sbase", "rev", "basfrq"], "data": [0, 50, 35, 50]},
    "bus": table("ibus ide baskv name", [1, 3, 230, "O'A "], [2, 1, 115, "B"], [3, 2, 20, None]),
    "load": table("ibus loadid stat pl yq dgenp dgenm", [2, "L ", 1, 50, -5, 10, 1]),
    "fixshunt": table("ibus shntid stat bl", [2, "1", 0, 20]),
    "generator": table("ibus machid pg vs ireg zx", [1, 1], [3, "G", 9, 1.02, 2, 0.2]),
    "acline": table("ibus jbus ckt rpu xpu bpu stat", [1, 2, "1", 0.01, 0.1, 0.2, 0]),
    "sysswd": table("ibus jbus ckt xpu stat", [1, 2, "@1", 0.1, 1]),
    "transformer": table(
        "ibus jbus kbus ckt x1_2 x2_3 x3-1 windv1 tab1 windv2 ang3",
        [1, 2, 0, "T", 0.2, None, None, 1.05, 7, 0.98, None],
        [1, 2, 3, "1", 0.2, 0.3, 0.4, 1, 0, 1, 30],
    ),
    "twotermdc": table(
        f"name mdc rdc setvl vschd ipr {BRIDGE.format('r')} ipi {BRIDGE.format('i')}",
        ["D", 1, 10, 20, 500, 1, 1, 5, 9, 400, 2, 1, 15, 8, 410],
    ),
    "vscdc": table(
        f"name mdc rdc {VSC.format(1)} {VSC.format(2)}",
        ["V", 1, 10, 1, 1, 2, 207, 1, 500, 0, 2, 2, 1, 10, 1.03, 1000, 3],
    ),
    "impcor": table("itable tap refact imfact", [7, 0.9, 1, 0], [7, 1.1, 3, 0.1]),
    "ntermdc": table("name nconv ndcbs ndcln mdc vconv", ["M", 2, 2, 1, 1, 2]),
    "ntermdcconv": table(
        "name ib nbrdg angmn xc ebas setvl", ["M", 1, 1, 5, 0, 500, 8], ["M", 2, 1, 5, 0, 500, 400]
    ),
    "ntermdcbus": table("name idc ib", ["M", 1, 1], ["M", 2, 2]),
    "ntermdclink": table("name idc jdc rdc", ["M", 1, 2, 50]),
    "facts": table("name ibus jbus mode pdes qdes shmx", ["U", 1, 2, 1, 30, 10, 10]),
    "swshunt": table("ibus shntid modsw stat binit", [2, "S", 0, 1, 30]),
    "indmach": table("ibus imid mbase pcode pset xa r1 x1", [2, "1", 10, 2, 5, 0.1, 0.02, 0.1]),
}


def rawx_case(folder, **tables):
    return read(folder, json.dumps({"network": RAWX | tables}, indent=1), "grid.rawx")


def test_a_rawx_file_gives_the_case_of_its_raw_file(tmp_path):
    expected = raw_case(
        tmp_path,
        35,
        header="0, 50, 35, 0, 0, 50",
        bus=['1,"O\'A",230,3', "2,'B',115,1", "3,'',20,2"],
        load=["2,'L',1,1,1,50,0,0,0,0,-5,1,1,0,10,0,1"],
        shunt=["2,'1',0,0,20"],
        gen=["1,'1'", "3,'G',9,,,,1.02,2,,,0,0.2"],
        branch=[f"1,2,'1',0.01,0.1,0.2,''{',0' * 16},0"],
        breaker=["1,2,'@1',0.1"],
        transformer=[
            *("1,2,0,'T'", "0,0.2", f"1.05{',0' * 22},7", "0.98"),
            *("1,2,3,'1'", "0,0.2,,0,0.3,,0,0.4", "1", "1", "1,0,30"),
        ],
        two_terminal=["'D',1,10,20,500", "1,1,30,5,0,9,400", "2,1,30,15,0,8,410"],
        vsc=["'V',1,10", "1,1,2,207,1,500", "2,2,1,10,1.03,1000,,,,,,,,3"],
        correction=["7,0.9,1,0,1.1,3,0.1,0,0,0"],
        multi_terminal=[
            "'M',2,2,1,1,2",
            *(f"{n},1,30,5,0,0,500,1,1,2,0,0,{order}" for n, order in ((1, 8), (2, 400))),
            *("1,1", "2,2", "1,2,'1',1,50"),
        ],
        facts=["'U',1,2,1,30,10,1,10"],
        switched=["2,'S',0,0,1,1.1,0.9,0,0,100,' ',30"],
        motor=["2,'1',1,1,2,1,1,1,1,1,10,0,2,5,1,1,1,1,1,0,0.1,2.5,0.02,0.1"],
    )
    case = rawx_case(tmp_path)
    assert_same(case, expected)
    assert replace(case, **{part: getattr(expected, part) for part in PARTS}) == expected
    assert noted(rawx_case(tmp_path, novel=table("a", [1])), "Unknown tables were left out: novel")


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"load": table("ibus pl", [2, 1], [2, "5O"])}, "table load, row 2: pl is '5O'"),
        ({"load": table("ibus pl", [2, math.nan])}, "table load, row 1: pl is 'NaN'"),
        ({"load": table("ibus pl", [9, 1])}, "row 1: ibus is bus 9, which has no bus record"),
        ({"load": table("ibus", [2, 1])}, "row 1: expected a list of up to 1 values"),
        ({"load": [1]}, 'table load needs the lists "fields" and "data"'),
        ({"acline": table("ibus jbus", [1, 2])}, "table acline, row 1: xpu is missing"),
        ({"ntermdcbus": table("name idc", ["N", 1])}, "name is that of no line"),
        ({"caseid": None}, "no table caseid"),
    ],
)
def test_errors_in_a_rawx_file_name_table_row_and_column(tmp_path, tables, message):
    with pytest.raises(InputError, match=message):
        rawx_case(tmp_path, **tables)


@pytest.mark.parametrize(
    ("text", "message"), [('{\n"network": {,}}', "line 2: this is not JSON"), ("{}", "no object")]
)
def test_other_json_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, "grid.rawx")


def test_a_public_rawx_file_equals_its_raw_file(reference):
    stem = reference / "powsybl" / "parser" / "IEEE_24_bus_rev35"
    assert_same(*(read_quietly(stem.with_suffix(suffix)) for suffix in (".rawx", ".raw")))
