"""Parts of voltage regulators."""

from swingkit._errors import ModelError
from swingkit.blocks.signal import Derivative, Integrator, Lag, LeadLag, Saturation
from swingkit.graph import (
    Block,
    Eq,
    Equations,
    Expr,
    Param,
    Var,
    clip,
    der,
    exp,
    maximum,
    minimum,
    non_windup,
    smooth,
)

FREEZE = "1 to stop an integral while its regulator is at a limit; not in the DYR record"
_FADE = 1e-3  # pu; the excess over a limit within which a PI's integration fades out


def rate_feedback(gain: Expr, lag: Expr) -> Block:
    """s gain / (1 + s lag), with no state if the gain is 0."""
    return Derivative(gain, lag if gain != 0 else 0.0)


def limited_pid(
    kp: Expr, ki: Expr, lower: Expr, upper: Expr, freeze: Expr, kd: Expr = 0.0, lag: Expr = 0.0
) -> Block:
    """kp + ki / s + kd s / (1 + s lag), whose output and integral both stay within the limits.

    With `freeze` = 0 the integral runs on while the output is at a limit, as PSS/E's is reported
    to. With 1 it stands still, as in IEEE 421.5 and PowerWorld.
    """
    if kd != 0:
        return _LimitedPID(lower, upper, kp, ki, freeze, kd, lag)
    if ki == 0:
        return Lag(kp, 0.0, lower, upper)
    if kp == 0:
        return Integrator(ki, lower, upper)
    return _LimitedPI(lower, upper, kp, ki, freeze)


def positive_first(one: Expr, other: Expr) -> tuple[Expr, Expr]:
    """Order two lags in series so that the first is not 0. A lead is paired with that one."""
    return (one, other) if one > 0 else (other, one)


def lagged_rate_feedback(gain: Expr, one: Expr, other: Expr) -> dict[str, Block]:
    """s gain / ((1 + s one) (1 + s other)), as the blocks `rate` and `feedback` to be chained."""
    paired, single = positive_first(one, other) if gain != 0 else (0.0, 0.0)
    return {"rate": rate_feedback(gain, paired), "feedback": Lag(T=single)}


def limited_lead_lag(lead: Expr, lag: Expr, lower: Expr, upper: Expr) -> Block:
    """(1 + s lead) / (1 + s lag), with non-windup limits."""
    if lead == 0:
        return Lag(1.0, lag, lower, upper)
    return _LimitedLeadLag(lower, upper, lead, lag) if lag > 0 else LeadLag(lead, lag)


class _LimitedPI(Saturation):
    """The regulator of `limited_pid` that has no derivative."""

    kp = Param(1.0)
    ki = Param(1.0)
    freeze = Param(0.0, min=0, max=1)
    integral = Var()

    def equations(self) -> Equations:
        demand = self.kp * self.u + self.integral
        yield Eq(self.y, clip(demand, self.lower, self.upper))
        yield self._integration(demand - self.y)

    def _integration(self, excess: Expr) -> Eq:
        if self.ki == 0:
            return Eq(self.integral, 0)
        # An abrupt stop would chatter while the error shrinks and the output slides on the limit.
        rate = self.ki * self.u * (1 - self.freeze * (1 - exp(-((excess / _FADE) ** 2))))
        held = non_windup(self.integral, rate, self.lower, self.upper, "integral")
        return Eq(der(self.integral), held)


class _LimitedPID(_LimitedPI):
    """With `freeze`, the PI part is limited by itself, before the derivative is added."""

    kd = Param(1.0)
    lag = Param(1.0, unit="s", min=0)
    filtered = Var(doc="the input after the derivative's lag")

    def equations(self) -> Equations:
        if self.lag == 0:
            raise ModelError(
                "a derivative with no lag is improper. Make its time constant positive."
            )
        pi = self.kp * self.u + self.integral
        excess = pi - smooth(minimum(maximum(pi, self.lower), self.upper))
        demand = pi - self.freeze * excess + self.kd / self.lag * (self.u - self.filtered)
        yield Eq(self.y, clip(demand, self.lower, self.upper))
        yield Eq(self.lag * der(self.filtered), self.u - self.filtered)
        yield self._integration(excess)


class _LimitedLeadLag(Saturation):
    """A lead-lag whose state is driven by the limited output, for `limited_lead_lag`."""

    lead = Param(1.0, unit="s", min=0)
    lag = Param(1.0, unit="s", min=0)
    x = Var(doc="follows the limited output, so it cannot wind up")

    def equations(self) -> Equations:
        demand = self.x + self.lead / self.lag * (self.u - self.x)
        yield Eq(self.y, clip(demand, self.lower, self.upper))
        yield Eq(self.lead * der(self.x), self.y - self.x)
