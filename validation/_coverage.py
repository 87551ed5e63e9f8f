"""python -m validation._coverage [FOLDER]: list, for `check`, the models with outside evidence.

FOLDER holds the reference files. Without it, the checks that need them keep their entries.
"""

import re
import sys
from collections.abc import Iterable
from pathlib import Path

from swingkit._files import write_file
from swingkit.grid._assembly import _compared
from swingkit.grid._assembly._load_models import LOAD_MODELS
from swingkit.grid._assembly._registry import MODELS
from validation._evidence import Evidence, collect

_PROGRAMS = ("PSS/E", "PowerWorld", "PSLF", "ANDES", "OpenModelica")
_HEAD = '''\
"""The DYR models that agree with another program, each with a check of `validation` that shows it.

`python -m validation._coverage` writes this file, and the tests hold it to what is measured.
"""

'''


def compared_models(rows: Iterable[Evidence]) -> set[str]:
    """The DYR models for which these rows meet a tolerance against another program."""
    names = {
        name
        for row in rows
        if row.kind.startswith(_PROGRAMS) and row.tolerance is not None and row.is_met
        for name in re.findall(r"\w+", row.model)
    }
    blocks = {MODELS[name].block.__name__ for name in names & MODELS.keys()}
    return blocks | {LOAD_MODELS[name].bus_name for name in names & LOAD_MODELS.keys()}


def main(reference: Path | None) -> None:
    checks = [it for module, found in collect().items() if module != "bari" for it in found]
    table: dict[str, str] = {}
    for check in sorted(checks, key=lambda it: (it.is_slow, it.needs_reference)):
        if check.is_slow:  # no test runs it
            continue
        if check.needs_reference and reference is None:
            models = {model for model, name in _compared.COMPARED.items() if name == check.name}
        else:
            models = compared_models(check.rows(reference))
        table = dict.fromkeys(models, check.name) | table
    lines = "".join(f'    "{model}": "{table[model]}",\n' for model in sorted(table))
    write_file(Path(_compared.__file__), f"{_HEAD}COMPARED = {{\n{lines}}}\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else None)
