from wimaxbr.node import BaseStation
from wimaxbr.sim import Air, Cell, Crowd, Scenario

air = Air(Scenario(seed=1, clocks="shared"))
base_station = BaseStation(air.profile, "tls", "locked", seed=1)
cell = Cell(air, base_station, Crowd(air, 8, "saturated"))
summary = cell.run(frames=50)
assert summary["missed"] < 0.02 * summary["sent"]
