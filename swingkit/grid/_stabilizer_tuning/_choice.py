"""Which searches are run, and whose settings are written.

With `strict`, one search brings every stabilizer within the rules, and damps as well as they allow.
Otherwise these are tried in turn, and the first that meets the goal is taken:

1. the grid as given;
2. a search within the rules that leaves alone the stabilizers that break a rule as given;
3. the strict search;
4. a search for damping alone, which may break rules, but must lose no event;
5. the strict search with the next of the `added_models`, if the first added any stabilizer.

If none meets the goal, the best of the first three is taken.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from swingkit._errors import listing, quietly
from swingkit.grid._assessment._assessor import Assessor
from swingkit.grid._assessment._conditions import BASE, GridVariant
from swingkit.grid._assessment._result import RuleCheck
from swingkit.grid._formats._dyr import DynamicRecord
from swingkit.grid._stabilizer_tuning._rounds import RoundSearch, TuningRound
from swingkit.grid._stabilizer_tuning._settings import (
    NARROW_LIMITS,
    dual_input_record,
    standard_record,
    with_output_limit,
)
from swingkit.grid._stabilizer_tuning._sites import poor_modes
from swingkit.grid._stabilizer_tuning._within_rules._candidates import Candidates
from swingkit.grid._stabilizer_tuning._within_rules._repair import (
    new_faults,
    rule_breakers,
    search_and_repair,
)
from swingkit.grid._stabilizer_tuning._within_rules._search import RuleSearch


class Settings(NamedTuple):
    """The result of one search.

    Attributes:
        grid: the grid with the settings.
        rounds: the rounds of the search.
        unfit: the units for which no setting has the right phase, or None if the search ignored
            the rules.
        notes: sentences on settings that were found and then refused.
    """

    grid: GridVariant
    rounds: Sequence[TuningRound] = ()
    unfit: Collection[str] | None = ()
    notes: Sequence[str] = ()


class Choice(NamedTuple):
    """The settings to write, and the best that break no rule, if such were sought and found."""

    chosen: Settings
    within_rules: Settings | None


class Searches:
    """The searches on one grid. `passes` says whether a grid passes the user's nonlinear run."""

    def __init__(
        self,
        assessor: Assessor,
        units: Sequence[str],
        added_models: Sequence[str],
        passes: Callable[[GridVariant], bool],
        say: Callable[[str], object],
    ) -> None:
        self._assessor, self._given, self._units = assessor, assessor.given, units
        self._added_models, self._passes, self._say = added_models, passes, say
        self._breakers = rule_breakers(assessor, units)

    def strict(self) -> Choice:
        return Choice(self._mended, self._within_rules(self._mended))

    def lenient(self) -> Choice:
        chosen = self._lenient()
        sought = [chosen, self._mended] if chosen.unfit is None else [chosen]
        return Choice(chosen, next(filter(None, map(self._within_rules, sought)), None))

    def _lenient(self) -> Settings:
        if not poor_modes(self._given):
            return Settings(self._given)
        others = [unit for unit in self._units if unit not in self._breakers]
        partial, fewest = self._search(others), None
        if self._breakers and partial.is_hopeful():
            fewest = self._repaired(partial)
            if self._meets(fewest):
                return fewest
        if self._meets(self._mended):
            return self._mended
        if self._meets(unrestricted := self._unrestricted()):
            return unrestricted
        if (other := self._with_next_model()) and self._meets(other):
            return other
        tried = [self._mended]
        if self._breakers and others:
            tried.insert(0, fewest or self._repaired(partial))
        best = max([*tried, Settings(self._given)], key=_merit)
        return best._replace(notes=[*best.notes, *unrestricted.notes])

    def _with_next_model(self) -> Settings | None:
        later = self._added_models[1:]
        if not later or self._mended.grid.records.keys() == self._given.records.keys():
            return None
        self._say(f"Adding {later[0]} in place of {self._added_models[0]}")
        return Searches(self._assessor, self._units, later, self._passes, self._say)._mended

    def _meets(self, settings: Settings) -> bool:
        return not poor_modes(settings.grid) and self._passes(settings.grid)

    def _within_rules(self, settings: Settings) -> Settings | None:
        grid = settings.grid
        is_broken = grid.least_damping <= 0 or new_faults(self._assessor, grid, self._units)
        return None if is_broken else settings

    @cached_property
    def _mended(self) -> Settings:
        return self._repaired(self._search(self._units), self._breakers)

    def _search(self, units: Sequence[str]) -> RuleSearch:
        return RuleSearch(
            Candidates(self._given, self._originals(units), self._assessor.rules), self._say
        )

    def _repaired(self, search: RuleSearch, to_mend: Sequence[str] = ()) -> Settings:
        """The search's result, or the given grid if that result is stable but breaks a rule."""
        found = search_and_repair(search, self._assessor, to_mend, self._say)
        notes = []
        if faults := self._faults(found):
            notes.append(f"The search within the rules could not avoid the {listing(faults, 3)}.")
        grid = self._given if faults else found
        return Settings(grid, search.history, search.candidates.unfit, notes)

    def _faults(self, grid: GridVariant) -> list[str]:
        """Why settings from a search within the rules must not be written."""
        faults = new_faults(self._assessor, grid)
        if grid.least_damping <= 0 and grid is not self._given:
            # It has no gain margins, but may still be better than the given grid.
            faults = [it for it in faults if it.name != "gain_margin"] or self._lost_events(grid)
        return list(map(str, faults))

    def _unrestricted(self) -> Settings:
        """The search for damping alone. Its output limits are narrowed until it loses no event."""
        self._say("Searching without the rules")
        search = RoundSearch(self._given, self._originals(self._units))
        search.run(self._say)
        found, limits = search.best, iter(NARROW_LIMITS)
        while not poor_modes(found) and (lost := self._lost_events(found)):
            if (limit := next(limits, None)) is None:
                note = (
                    "Settings that break the rules reach the goal, but they are not written. They "
                    f"lose the {listing(lost, 3)}, which the given grid survives."
                )
                return Settings(self._given, notes=[note])
            found = self._narrowed(found, limit)
        return Settings(found, search.history, None)

    def _lost_events(self, grid: GridVariant) -> list[RuleCheck]:
        return [it for it in self._assessor.events(grid) if it.name == "event" and not it.met]

    def _narrowed(self, grid: GridVariant, limit: float) -> GridVariant:
        changed = (grid.records[f"{unit}.stabilizer"] for unit in grid.changed_units(self._given))
        dynamics = grid.dynamics.with_records(with_output_limit(it, limit) for it in changed)
        with quietly():
            return GridVariant(grid.setup, dynamics, self._given)

    def _originals(self, units: Sequence[str]) -> Mapping[str, DynamicRecord]:
        """Each unit's stabilizer as given, or the one that would be added."""
        records, point = self._given.records, self._given.points[BASE]

        def added(unit: str) -> DynamicRecord:
            bus, id = records[f"{unit}.exciter"].bus, records[f"{unit}.exciter"].id
            if self._added_models[0] == "IEEEST":
                return standard_record(bus, id)
            inertia = point.system.parameters[f"{unit}.machine.H"]
            return dual_input_record(bus, id, inertia, float(point[f"{unit}.machine.pe"]))

        return {unit: records.get(f"{unit}.stabilizer") or added(unit) for unit in units}


def _merit(settings: Settings) -> tuple[float, float]:
    """The least damping to a tenth of a point, and then the sum of all shortfalls."""
    shortfall = sum(one.goal - one.mode.damping for one in poor_modes(settings.grid))
    return round(settings.grid.least_damping, 3), -shortfall
