"""What `simulation` gives to the other packages beyond its public names. Keep it small.

Beside the names below, other packages may read these private attributes, and no others:

- `OperatingPoint._vector`: the read-only values, in the order of the model's layout.
  `OperatingPoint(system, vector)` makes a point from such values.
- `OperatingPoint._shift(parameters)`: the positions in the vector that depend on the parameters,
  and their derivatives (positions x parameters).
- `Run._trajectory`: the stored solution. Use its `starts`, `instants` and `samples()`.
- `Run._values(names, samples)`: the variables at `Samples`, which can name either side of an event.
- `Run._linearized(outputs, parameters, times)`: the run's derivative, with the methods `forward()`
  and `backward(weights, cost_rates)`.
- `Change._applied_to(old)`: the value that the change makes of an old value.
- `Change._resolved`, `Change._notes` and `Change._is_computed`, which a subclass may override.
- `Change._expecting_effect()`: an equal change, of which a run warns if it does nothing.
"""

from swingkit.simulation._events._changes import Changes, flatten_changes
from swingkit.simulation._events._clocks import sampling_stages
from swingkit.simulation._integrator._trajectory import Samples
from swingkit.simulation._sensitivities._point import adjustable
from swingkit.simulation._solvers._algebraic import solve_algebraics
from swingkit.simulation._solvers._diagnosis import check_finite
from swingkit.simulation._solvers._state_selection import pick_first, state_slots
