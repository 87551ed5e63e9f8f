"""The second shaft of a cross-compound steam turbine."""

from swingkit.graph import Block, Discrete, Eq, Equations, Initial, Input, Option, Output


class SecondShaft(Block):
    """Takes the governor's place at the machine that another unit's turbine drives.

    The power is proportional to that governor's `pm2`, and equals `pref` at the start. So each
    machine starts at its own schedule, whichever base the turbine's shares are given on.
    """

    unit = Option("", doc="the name of the unit that has the governor")
    pref = Input(unit="pu", free=True, doc="mechanical power at the start")
    steam = Input(1.0, unit="pu", doc="the output pm2 of the governor")
    pm = Output(unit="pu", doc="mechanical power")
    steam0 = Discrete(1.0, unit="pu", doc="`steam` at the start")

    def equations(self) -> Equations:
        yield Initial(self.steam0, self.steam)
        # This is steam / steam0 - 1, but stays finite if the other machine starts with no load.
        change = (self.steam - self.steam0) * self.steam0 / (self.steam0**2 + 1e-12)
        yield Eq(self.pm, self.pref * (1 + change))
