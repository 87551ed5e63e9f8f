"""Small RAW files, assembled from the lines of their sections."""

import warnings

from swingkit import SwingkitWarning
from swingkit.grid import read_case

_DC = "area two_terminal vsc"
_TAIL = "correction multi_terminal multi_section zone transfer owner facts"
_LATER = f"transformer {_DC} {_TAIL} switched gne motor"
_ORDER = {
    29: f"bus load gen branch transformer {_DC} switched {_TAIL}",
    31: f"bus load shunt gen branch {_LATER}",
    34: f"system bus load shunt gen branch breaker {_LATER} substation",
    36: f"system bus load shunt droop gen rating branch breaker {_LATER} types interface "
    "elements substation",
}

# A slack bus that feeds bus 2 through a reactance of 0.1 pu.
TWO_BUSES = {
    "bus": ["1,'A',230,3", "2,'B',115,1"],
    "gen": ["1,'1'"],
    "branch": ["1,2,'1',0,0.1"],
}


def raw_text(version=33, header=None, **sections):
    sections = TWO_BUSES | sections
    order = _ORDER[max(first for first in _ORDER if first <= version)].split()
    assert set(sections) <= set(order)
    lines = [header or f"0, 100.0, {version}, 0, 0, 60.0", "title", ""]
    for section in order:
        lines += [*sections.get(section, []), "0"]
    return "\n".join([*lines, "Q", ""])


def read_quietly(path):
    """Read a case whose notes the test looks at itself."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SwingkitWarning)
        return read_case(path)


def raw_case(folder, version=33, **sections):
    path = folder / "grid.raw"
    path.write_text(raw_text(version, **sections), encoding="utf-8")
    return read_quietly(path)


def noted(case, words):
    return any(words in note for note in case.notes)
