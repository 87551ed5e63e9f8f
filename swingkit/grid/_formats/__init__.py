"""Readers and writers of PSS/E RAW and DYR files, and readers of RAWX and MATPOWER cases.

- `_read` chooses the reader of a case, and `_sources` finds its files.
- `_raw` reads a RAW file. `_raw_sections` cuts it into records by the tables of `_raw_layouts`, and
  `_raw_transformers` and `_raw_devices` convert the harder records. `_raw_dc_network` solves a
  multi-terminal line, and `_raw_writer` writes a file.
- `_rawx` turns the tables of a RAWX file into the same records.
- `_matpower` reads a MATPOWER case from the matrices that `_matlab` finds.
- `_dyr` reads, edits and writes DYR files. It knows no model; those are in `_assembly/_registry`.
- `_fields` splits and checks the fields of a line, and `_builder` collects a case, for all readers.
"""
