"""From a solved case and its DYR records to a diagram.

`_import` has `load` and `check`, which take these steps:

1. `_records` makes a block of each DYR record, by the table of models in `_registry`.
2. `_units` joins the blocks of each generator into a unit.
3. `_diagram` connects the units and the network, with the loads of `_load_mix` and the remote
   measurements of `_remote`.

Records of loads take another way: `_load_records` gives each load its record, by the table of
models in `_load_models`.

`_summary` reports what was read, `_suspicious` finds values that look wrong, and `_compared` lists
the models that have outside evidence. To add a DYR model, read the head of `_registry`.
"""
