"""From the shared options to a loaded, compiled and trimmed grid."""

import hashlib
import re
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import swingkit as sk
from swingkit import grid
from swingkit._errors import warn
from swingkit.cli._common._options import GridOptions
from swingkit.grid._internal import check_changes, check_input, input_files

if TYPE_CHECKING:
    from swingkit.design import Controller, Schedule

_MEASUREMENT = re.compile(r"[^.]+\.(delta|dw|p|q|vt|v|angle)")


class Grid(GridOptions):
    """The grid that the command line names. Nothing is read before it is needed."""

    @cached_property
    def files(self) -> dict[str, Path]:
        """Every input file, under the keys "case", "dynamics", "controller" and so on."""
        case, dynamics = input_files(self.case_name, self.dyr_name)
        return {"case": case, "dynamics": dynamics} | self._controller_paths

    @cached_property
    def case(self) -> grid.Case:
        return grid.read_case(self.files["case"])

    @property
    def load_options(self) -> dict[str, Any]:
        """The options of `grid.load`."""
        names = "loads", "reactive_loads", "swing", "reactive_limits", "skip_unsupported"
        return {name: getattr(self, name) for name in names}

    @cached_property
    def loaded(self) -> grid.GridDiagram:
        """The diagram that the files describe, without the saved controllers."""
        return grid.load(self.case, self.files["dynamics"], **self.load_options)

    @cached_property
    def controllers(self) -> "dict[str, Controller | Schedule]":
        """The saved controllers, named `controller`, `controller2` and so on."""
        if not self.controller_files:
            return {}
        from swingkit.design._internal import load_law

        return {name: load_law(path) for name, path in self._controller_paths.items()}

    @cached_property
    def diagram(self) -> sk.Diagram:
        """The diagram with the saved controllers attached."""
        saved = self.controllers  # first, since the grid may be slow to load
        diagram: sk.Diagram = self.loaded
        for name, controller in saved.items():
            try:
                diagram = controller.attach(diagram, name=name)
            except sk.InputError as error:
                raise sk.InputError(f"{self.files[name]} does not fit the grid. {error}") from None
        return diagram

    def check(self) -> grid.ImportSummary:
        load_options = self.load_options
        del load_options["skip_unsupported"]
        return grid.check(self.files["case"], self.files["dynamics"], **load_options)

    @cached_property
    def system(self) -> sk.System:
        return sk.compile_diagram(self.diagram)

    def changes(self, events: Sequence[str] | None) -> list[sk.Change]:
        """The changes for the texts of --event. An event that does not fit the grid is refused."""
        changes = [change for text in events or () for change in grid.parse_event(text)]
        if changes:
            check_changes(changes, self.case, self.system)
        return changes

    def check_inputs(self, patterns: Sequence[str]) -> None:
        """Catch the usual mistakes in --input."""
        for pattern in patterns:
            check_input(pattern, self.system)
            if _MEASUREMENT.fullmatch(pattern):
                warn(
                    f"{pattern} is a measurement, for --measure. --input names where the "
                    "controller acts, as a rule a unit's vs."
                )

    def trim(self, diagram: sk.Diagram | None = None) -> sk.OperatingPoint:
        """The initial point of this grid, or of a diagram made from it."""
        system = self.system if diagram is None else sk.compile_diagram(diagram)
        try:
            return sk.trim(system, widen_limits=self.widen_limits)
        except sk.SolveError as error:
            explained = self.loaded.summary.explain(error)
            raise sk.SolveError(f"{explained}\n`swingkit check` lists all it finds.") from None

    def omissions(self) -> dict[str, Any]:
        """The skipped records and the generators netted as load, for a result in JSON."""
        data = self.loaded.summary.to_dict()
        return {"skipped": data["unsupported"], "netted": data["netted"]}

    def label(self, modes: Sequence[sk.Mode]) -> tuple[grid.ModeLabel, ...]:
        """Label the modes, with the areas of the case."""
        if not all("speed" in mode.model.roles.values() for mode in modes[:1]):
            # With no rotor, nothing swings.
            return tuple(
                grid.ModeLabel(
                    mode,
                    "reference"
                    if mode.is_reference
                    else "neutral"
                    if mode.is_neutral
                    else "control",
                )
                for mode in modes
            )
        buses, index = self.case.buses, self.case.bus_index
        areas = {unit.name: buses[index[unit.bus]].area for unit in self.case.generators}
        return grid.label_modes(modes, areas)

    def provenance(self) -> dict[str, str]:
        """The input files with their checksums, and the options, for a report."""
        files = {part: f"{path.name}{checksum(path)}" for part, path in self.files.items()}
        limits = "enforced" if self.loaded.summary.reactive_limits else "not enforced"
        return files | {
            "loads": self.loads,
            **({} if self.reactive_loads is None else {"reactive loads": self.reactive_loads}),
            "swing equation": self.swing,
            "reactive limits": limits,
        }

    @property
    def _controller_paths(self) -> dict[str, Path]:
        return {
            f"controller{number if number > 1 else ''}": path
            for number, path in enumerate(self.controller_files or (), start=1)
        }


def checksum(path: Path) -> str:
    """Empty for a pipe, which cannot be read twice."""
    return f", SHA-256 {hashlib.sha256(path.read_bytes()).hexdigest()}" if path.is_file() else ""
