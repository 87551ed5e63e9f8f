"""One designed controller with its verification and its assessment, and the maker of these."""

from __future__ import annotations

import contextlib
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import swingkit as sk
from swingkit._errors import quietly
from swingkit.cli._common import _console as console
from swingkit.cli._common._grid import Grid
from swingkit.cli._common._verification import Verification, swing_target
from swingkit.cli._design._methods import DesignMethod
from swingkit.design import Controller, Design
from swingkit.design._internal import FRAGILE
from swingkit.grid import RuleCheck, Rules, read_dyr
from swingkit.grid._internal import BASE, Assessor, Disturbance, GridSetup, GridVariant
from swingkit.report import Target

NAME = "designed"  # of the controller's block
_LISTED_BELOW = 0.1  # of a large grid, the assessment finds the modes with less damping


@dataclass(frozen=True, eq=False)
class Bench:
    """What all designs of one command share.

    `settings` are the user's keywords for the method, `limit` is the output limit in pu, and
    `events` and `until` are the user's own.
    """

    grid: Grid
    start: sk.OperatingPoint
    plant: sk.LinearModel
    method: DesignMethod
    settings: Mapping[str, Any]
    limit: float
    disturbance: Disturbance
    rules: Rules
    events: Sequence[str]
    until: float | None

    @cached_property
    def assessor(self) -> Assessor:
        grid = self.grid
        setup = GridSetup(
            grid.case,
            grid.load_options,
            grid.controllers,
            (),
            (),
            grid.widen_limits,
            _LISTED_BELOW,
            self.rules.max_gain,
        )
        with quietly():  # the grid gave its warnings when it was loaded
            given = GridVariant(setup, read_dyr(grid.files["dynamics"], keep_broken=True))
        driven = dict.fromkeys(name.partition(".")[0] for name in self.plant.inputs)
        near = [unit for unit in driven if unit in given.excited]
        return Assessor(
            given, self.rules, events=self.events, until=self.until, new=[NAME], near=near
        )

    def design(self, limit: float, **keywords: Any) -> Candidate:
        """A design with further keywords. If it fails its run, the method's fallback is tried."""
        first = self._attempt(limit, keywords)
        if self.method.fallback and not first.after.run.dies_out:
            with contextlib.suppress(sk.SolveError):  # the first design and its miss then stand
                second = self._attempt(limit, {**keywords, **self.method.fallback})
                if second.after.run.dies_out:
                    return second.with_note(
                        f"A first design, with {100 * first.result.least_damping:.1f} % damping, "
                        "failed its nonlinear run. This is a second, more cautious one."
                    )
        return first

    def _attempt(self, limit: float, keywords: Mapping[str, Any]) -> Candidate:
        # The warnings wait, since only those of the design that is chosen matter.
        with warnings.catch_warnings(record=True) as caught:
            result = self.method.solve(self.plant, **{**self.settings, **keywords})
        notes = [str(it.message) for it in caught]
        # The assessment judges the margins, by the user's own bounds.
        notes = [note for note in notes if not note.startswith(FRAGILE)]
        return Candidate(self, replace(result, goal=self.settings["damping"]), limit, tuple(notes))


@dataclass(frozen=True, eq=False)
class Candidate:
    """A design with an output limit. Each check is made when it is first needed."""

    bench: Bench
    result: Design
    limit: float
    notes: tuple[str, ...]

    def with_note(self, note: str) -> Candidate:
        other = replace(self, notes=(*self.notes, note))
        vars(other).update(vars(self) | vars(other))  # keeps the checks that were made
        return other

    @cached_property
    def controller(self) -> Controller:
        return self.result.controller.with_limits(self.limit if math.isfinite(self.limit) else None)

    @cached_property
    def variant(self) -> GridVariant:
        given = self.bench.assessor.given
        setup = replace(given.setup, controllers={**given.setup.controllers, NAME: self.controller})
        with quietly():
            return GridVariant(setup, given.dynamics, given)

    @cached_property
    def after(self) -> Verification:
        console.say("Verifying on the nonlinear model")
        outputs = {name: f"{NAME}.y[{k}]" for k, name in enumerate(self.controller.outputs)}
        return Verification.of(self.variant.points[BASE], self.bench.disturbance, outputs)

    @cached_property
    def linear(self) -> list[RuleCheck]:
        """The checks of the controller's own phase, gain and margins."""
        checks = self.bench.assessor.linear(self.variant)
        return [check for check in checks if check.subject.split()[-1] == NAME]

    @cached_property
    def broken_linear(self) -> list[RuleCheck]:
        """The broken checks that need no simulation, and so do not depend on the limit."""
        console.say("Checking margins, losses and outages")
        assessor = self.bench.assessor
        checks = [*assessor.linear(self.variant), *assessor.contingencies(self.variant)]
        return [check for check in checks if not check.met]

    @cached_property
    def broken_in_runs(self) -> list[RuleCheck]:
        console.say("Simulating the events of the assessment")
        return [check for check in self.bench.assessor.events(self.variant) if not check.met]

    @property
    def meets_rules(self) -> bool:
        return not self.broken_linear and not self.broken_in_runs

    @property
    def keeps_margins(self) -> bool:
        return all(it.met for it in self.linear if it.name in ("disk_margin", "delay_margin"))

    @property
    def loses_event(self) -> bool:
        """Whether it loses an event that the given grid survives."""
        return any(check.name == "event" for check in self.broken_in_runs)

    @property
    def damping(self) -> float:
        """The least damping ratio with the controller."""
        return least_damping(self.result.closed_loop[0], self._idle)

    @property
    def meets_targets(self) -> bool:
        return all(target.is_met for target in self.targets())

    def targets(self) -> Iterator[Target]:
        least, designed = least_damping(self.after.modes, self._idle), self.damping
        yield Target("Stable with the controller (least damping)", least, above=0.0, unit="%")
        if self.result.goal is not None:
            yield Target("Damping of every mode", least, at_least=self.result.goal, unit="%")
        yield Target(
            "Least damping: the attached model against the design's",
            round(100 * abs(least - designed), 4),
            at_most=0.1,
            unit="points",
        )
        yield swing_target(self.after.run.remaining)

    @property
    def _idle(self) -> int:
        return sum(mode.eigenvalue == 0 for mode in self.result.open_loop[0].filter())


def least_damping(modes: sk.Modes, idle: int) -> float:
    """The least damping, without the `idle` eigenvalues at zero that the open loop has too.

    Integrators in parallel cause those. If the controller adds another, they all count.
    """
    moving = sk.Modes([mode for mode in modes if mode.eigenvalue != 0], modes.coverage)
    added = len(modes.filter()) - len(moving) > idle
    return (modes if added else moving).least_damping
