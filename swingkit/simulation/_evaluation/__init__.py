"""Fast evaluation of a compiled model.

`_functions` holds the CasADi functions that all runs of a model share, and `_native` compiles them
to machine code, which `_cache` keeps. `_dynamics` binds them to the buffers of one run. `_history`
keeps the past of delayed signals, and `_recording` the samples of inputs. `_time` and `_rounding`
say what rounding leaves of times and of expressions.
"""
