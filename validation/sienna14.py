"""Why the IEEE 14-bus case of NREL-Sienna/PowerSystemsTestData has other modes in ANDES."""

import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

import swingkit as sk
from swingkit import grid
from validation import Check, Evidence, Miss
from validation._andes import mode_error, stored_figures

TITLE = "A grid on which swingkit and ANDES differ"
INTRODUCTION = """\
`sienna14` is the IEEE 14-bus system with five GENROU machines and five ESAC1A exciters. Its least
damped mode is -0.48 ± j8.25 in swingkit and -1.98 ± j8.76 in ANDES 2.0.0. Both causes are in
ANDES's ESAC1A:

- ANDES reads the record's values in another order than PSS/E. The gain KA of 400 becomes the limit
  VAMAX, and the limit of 10 becomes the gain.
- ANDES computes the rate feedback, but does not subtract it from the voltage error. Its modes are
  those of KF = 0.

The programs agree once both causes are copied or avoided. swingkit's ESAC1A also follows two
traces by PSS/E. The case's one governor is left out here.
"""
MISREAD = Miss(0.2, "ANDES misreads the ESAC1A record, and leaves out its rate feedback.")


def modes_check(
    case: str, stored: str, exciter: Mapping[str, float] | None, miss: Miss | None = None
) -> Check:
    """`exciter` holds the values that differ from the file's, or is None for no exciters."""

    def measure(reference: Path) -> Iterator[Evidence]:
        files = reference / "grids" / "sienna14" / "sienna14"
        models = ("GENROU",) if exciter is None else ("GENROU", "ESAC1A")
        records = files.with_suffix(".dyr").read_text("utf-8").split("/")
        with tempfile.TemporaryDirectory() as folder:
            dyr = Path(folder) / "case.dyr"
            dyr.write_text(
                "".join(f"{r}/" for r in records if any(m in r for m in models)), "utf-8"
            )
            diagram = grid.load(files.with_suffix(".raw"), dyr, swing="torque")
        parameters = {f"*.exciter.{name}": value for name, value in (exciter or {}).items()}
        point = sk.trim(sk.compile_diagram(diagram, parameters=parameters))
        error = mode_error(point, stored_figures("sienna14")[stored])
        yield Evidence("sienna14", "ANDES", case, *error, miss)

    return Check(f"sienna14, {case}", measure, needs_reference=True)


# The misread VRMAX is below the output at rest, and ANDES does not apply it.
_AS_MISREAD = stored_figures("sienna14")["values"] | {"KF": 0, "VRMAX": 99}

CHECKS = [
    modes_check("machines only", "machines", None),
    modes_check("with exciters", "unchanged", {}, MISREAD),
    modes_check("swingkit with the values that ANDES reads, and KF = 0", "unchanged", _AS_MISREAD),
    modes_check("ANDES with the right values, swingkit with KF = 0", "reordered", {"KF": 0}),
    modes_check("ANDES with EXAC1 in place of ESAC1A, both with TR = 0", "EXAC1", {"TR": 0}),
]
