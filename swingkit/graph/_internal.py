"""What `graph` gives to the other packages beyond its public names. Keep it small.

`_protocol.py` lists the private attributes of blocks that other packages may read.
"""

from swingkit.graph._declarations import element_names, shape_of
from swingkit.graph._diagram import stand_in
from swingkit.graph._operators import TRACKING, by_segment, has_passed
from swingkit.graph._parametric import parametric
from swingkit.graph._protocol import BY_IDENTITY, parameters_of, structure_key, was_built
from swingkit.graph._scope import Limit, Scope, as_symbolic, current_scope, scalars, trimming
from swingkit.graph._statements import Statement
from swingkit.graph._wiring import end_name, port_names
