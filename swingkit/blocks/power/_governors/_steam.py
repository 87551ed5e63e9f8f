"""Steam turbines and their governors."""

from __future__ import annotations

from collections.abc import Iterator
from typing import ClassVar

from swingkit._errors import ModelError
from swingkit.blocks.power._governors._base import Governor, droop_gain
from swingkit.blocks.power._governors._nonlinear import HysteresisBand, Valve
from swingkit.blocks.signal import (
    DeadBand,
    Gain,
    Lag,
    LeadLag,
    RateLimit,
    Saturation,
    Table,
    TransferFunction,
)
from swingkit.graph import Block, Option, Output, Param


class TGOV1(Governor):
    """A steam turbine at its simplest: droop, a valve with non-windup limits, and a reheater.

    Reference: model TGOV1 of the PSS/E Model Library, and IEEE PES-TR1, *Dynamic Models for
    Turbine-Governors in Power System Studies* (2013).
    """

    R = Param(0.05, min=0, doc="permanent droop, in pu of speed per pu of power")
    T1 = Param(0.5, unit="s", min=0, doc="the valve's lag")
    VMAX = Param(1.0, unit="pu", doc="upper limit of the valve's position")
    VMIN = Param(0.0, unit="pu", doc="lower limit of the valve's position")
    T2 = Param(2.1, unit="s", doc="the reheater's lead")
    T3 = Param(7.0, unit="s", min=0, doc="the reheater's lag")
    Dt = Param(0.0, doc="turbine damping")

    def build(self) -> None:
        self.add(
            droop=droop_gain(self.R),
            valve=Lag(1.0, self.T1, self.VMIN, self.VMAX),
            reheater=LeadLag(self.T2, self.T3),
            damping=Gain(self.Dt),
        )
        self.connect("dw", "droop.u", "damping.u")
        self.sum("valve", "pref", "-droop").chain("valve", "reheater")
        self.sum("pm", "reheater", "-damping")


class IEESGO(Governor):
    """IEEE 1973 standard governor, with three turbine stages.

    The share K2 of the power comes after the reheater T5, and K3 of that after the crossover T6.

    Reference: model IEESGO of the PSS/E Model Library, after IEEE Committee Report, "Dynamic Models
    for Steam and Hydro Turbines in Power System Studies" (1973).
    """

    T1 = Param(0.2, unit="s", min=0, doc="the controller's lag")
    T2 = Param(0.0, unit="s", doc="the controller's lead")
    T3 = Param(0.1, unit="s", min=0, doc="the servo's lag")
    T4 = Param(0.3, unit="s", min=0, doc="the steam chest's lag")
    T5 = Param(7.0, unit="s", min=0, doc="the reheater's lag")
    T6 = Param(0.4, unit="s", min=0, doc="the crossover's lag")
    K1 = Param(20.0, doc="the governor's gain, 1 / droop")
    K2 = Param(0.7, doc="share of the power after the reheater")
    K3 = Param(0.4, doc="share of K2's power that comes after the crossover")
    PMAX = Param(1.0, unit="pu", doc="upper limit of the valve's position")
    PMIN = Param(0.0, unit="pu", doc="lower limit of the valve's position")

    def build(self) -> None:
        self.add(
            droop=Gain(self.K1),
            relay=TransferFunction([self.T2, 1.0], [self.T1 * self.T3, self.T1 + self.T3, 1.0]),
            valve=Saturation(self.PMIN, self.PMAX),
            chest=Lag(1.0, self.T4),
            reheater=Lag(self.K2, self.T5),
            crossover=Lag(self.K3, self.T6),
            high=Gain(1 - self.K2),
            intermediate=Gain(1 - self.K3),
        )
        self.chain("dw", "droop", "relay").sum("valve", "pref", "-relay")
        self.chain("valve", "chest", "reheater", "crossover")
        self.chain("chest", "high").chain("reheater", "intermediate")
        self.sum("pm", "high", "intermediate", "crossover")


class IEEEG1(Governor):
    """IEEE type 1 steam turbine: a servo, and four stages with the shares K1, K3, K5 and K7.

    The shares are not normalized. If they do not sum to 1, `pref` is the valve's position and not
    the power. T1 = 0 bypasses the lead-lag.

    In a cross-compound unit, the shares K2, K4, K6 and K8 give `pm2`, which drives the machine M at
    bus JBUS. That machine's power is proportional to `pm2`, and starts at its own schedule.

    Reference: IEEE Committee Report, "Dynamic Models for Steam and Hydro Turbines in Power System
    Studies" (1973), and model IEEEG1 in IEEE PES-TR1, *Dynamic Models for Turbine-Governors in
    Power System Studies* (2013).
    """

    JBUS = Option(0, doc="bus of the machine on a second shaft; 0 for none")
    M = Option(0, doc="id of the machine on a second shaft")
    K = Param(20.0, doc="the governor's gain, 1 / droop")
    T1 = Param(0.0, unit="s", min=0, doc="the relay's lag")
    T2 = Param(0.0, unit="s", doc="the relay's lead")
    T3 = Param(0.1, unit="s", min=0, doc="the servo's lag")
    UO = Param(0.1, min=0, doc="the valve's fastest opening, per second")
    UC = Param(-0.1, max=0, doc="the valve's fastest closing, per second")
    PMAX = Param(1.0, unit="pu", doc="upper limit of the valve's position")
    PMIN = Param(0.0, unit="pu", doc="lower limit of the valve's position")
    T4 = Param(0.3, unit="s", min=0, doc="the first stage's lag")
    K1 = Param(0.3, doc="the first stage's share")
    K2 = Param(0.0, doc="the first stage's share on a second shaft")
    T5 = Param(7.0, unit="s", min=0, doc="the second stage's lag")
    K3 = Param(0.4, doc="the second stage's share")
    K4 = Param(0.0, doc="the second stage's share on a second shaft")
    T6 = Param(0.5, unit="s", min=0, doc="the third stage's lag")
    K5 = Param(0.3, doc="the third stage's share")
    K6 = Param(0.0, doc="the third stage's share on a second shaft")
    T7 = Param(0.0, unit="s", min=0, doc="the fourth stage's lag")
    K7 = Param(0.0, doc="the fourth stage's share")
    K8 = Param(0.0, doc="the fourth stage's share on a second shaft")
    dyr_fields: ClassVar[tuple[str, ...]] = tuple(
        name for name, it in locals().items() if isinstance(it, Param | Option)
    )
    dyr_layouts: ClassVar = {"IEEEG1": [dyr_fields, dyr_fields[2:]]}
    pm2 = Output(unit="pu", doc="power of the second shaft")

    def _readings(self) -> Iterator[str]:
        if self.T1 == 0 and self.T2 != 0:
            yield "with T1 = 0 the lead T2 would be improper, so the lead-lag is bypassed."

    def build(self) -> None:
        self.add(servo=RateLimit(self.UC, self.UO, self.T3, self.PMIN, self.PMAX))
        self._build_around_servo("dw", "servo")

    def _build_around_servo(self, speed: str, steam: str) -> None:
        """Add the relay from the signal `speed` to the servo, and the stages that `steam` feeds."""
        self.add(droop=Gain(self.K), relay=LeadLag(self.T2 if self.T1 > 0 else 0.0, self.T1))
        self.chain(speed, "droop", "relay").sum("servo", "pref", "-relay")
        for n in range(1, 5):
            lag, first, second = (f"T{n + 3}", f"K{2 * n - 1}", f"K{2 * n}")
            self.add({f"stage{n}": Lag(T=getattr(self, lag))})
            self.add({f"share{n}": Gain(getattr(self, first))})
            self.add({f"second{n}": Gain(getattr(self, second))})
            self.chain(f"stage{n - 1}" if n > 1 else steam, f"stage{n}", f"share{n}")
            self.chain(f"stage{n}", f"second{n}")
        self.sum("pm", "share?.y").sum("pm2", "second?.y")


def _curve_points() -> list[Param]:
    """The ten parameters GV1, PGV1, ..., GV5, PGV5."""
    docs = "a position of the valve's curve", "the steam flow there"
    return [Param(0.0, unit="pu", doc=doc) for doc in docs * 5]


class WSIEG1(IEEEG1):
    """WECC's IEEEG1: with a dead band on the speed, backlash in the valve, and a valve curve.

    The speed deviation acts once it exceeds db1, and until it falls below db1 - err. The curve
    from the valve's position to the steam flow ends where its positions stop rising. It is
    continued to (0, 0) and (1, 1), and a curve of zeros is the straight line. With a curve, `pref`
    is the valve's position. IBLOCK = 1 makes a PMIN of 0 the initial position, 2 does so for a
    PMAX of 0, and 3 for both.

    Reference: model WSIEG1 of the PSS/E Model Library, and model IEEEG1 in IEEE PES-TR1, *Dynamic
    Models for Turbine-Governors in Power System Studies* (2013).
    """

    db1 = Param(0.0, unit="pu", min=0, doc="dead band of the speed deviation, each way")
    err = Param(0.0, unit="pu", min=0, doc="hysteresis of that dead band")
    db2 = Param(0.0, unit="pu", min=0, doc="backlash of the valve, each way")
    GV1, PGV1, GV2, PGV2, GV3, PGV3, GV4, PGV4, GV5, PGV5 = _curve_points()
    IBLOCK = Option(0, choices=(0, 1, 2, 3), doc="which limits of 0 stand for the initial position")
    dyr_fields = (
        *IEEEG1.dyr_fields,
        *(name for name, it in locals().items() if isinstance(it, Param | Option)),
    )

    def _readings(self) -> Iterator[str]:
        yield from super()._readings()
        if self.db1 or self.db2:
            yield (
                "db1, err and db2 are read as per unit, which no other program's trace confirms. "
                "The start lies inside these bands, so the governor has no part in the modes."
            )

    def build(self) -> None:
        band: Block = DeadBand(-self.db1, self.db1)
        if self.err != 0:
            band = HysteresisBand(self.db1, self.err)
        servo = Valve(
            *(self.T3, self.UC, self.UO, self.PMIN, self.PMAX, self.db2),
            floor_at_start=self.IBLOCK in (1, 3) and bool(self.PMIN == 0),
            ceiling_at_start=self.IBLOCK in (2, 3) and bool(self.PMAX == 0),
        )
        self.add(band=band, servo=servo, curve=self._curve())
        self.chain("dw", "band").chain("servo", "curve")
        self._build_around_servo("band", "curve")

    def _curve(self) -> Block:
        given = [(getattr(self, f"GV{k}"), getattr(self, f"PGV{k}")) for k in range(1, 6)]
        count = next((k for k in range(1, 5) if given[k][0] <= given[k - 1][0]), 5)
        if any(position != 0 and position < given[count - 1][0] for position, _ in given[count:]):
            raise ModelError("the positions GV1 to GV5 must rise. Sort them, or end them with 0.")
        points = given[:count]
        if all(flow == 0 for _, flow in points):
            return Gain()
        if points[0][0] > 0:
            points.insert(0, (0.0, 0.0))
        if points[-1][0] < 1 and points[-1][1] < 1:
            points.append((1.0, 1.0))
        return Table([x for x, _ in points], [y for _, y in points], "extend")
