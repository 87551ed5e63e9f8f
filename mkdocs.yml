# `make docs` builds site/. The pages under blocks/, api/ and examples/, and commands.md, are made
# from the code by the package `manual`. The repository keeps two of them, for readers on a git host:
# `make generated` writes docs/blocks/index.md and docs/blocks/dyr.md.
site_name: swingkit
site_description: Block-diagram modelling, linearization and damping-controller design
use_directory_urls: false  # so that the site can be read from a folder
hooks: [manual/hooks.py]
extra_css: [assets/manual.css]
not_in_nav: examples/*

theme:
  name: material
  font: false
  palette: {primary: blue grey, accent: deep orange}
  icon: {logo: material/sine-wave}
  features: [navigation.tabs, navigation.footer, content.code.copy, toc.follow]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - attr_list
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 2}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_options: {warnings: false}
            docstring_section_style: list
            filters: ["!^_"]
            line_length: 90
            members_order: source
            separate_signature: true
            show_if_no_docstring: true
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            signature_crossrefs: true

nav:
  - Start:
      - Overview: index.md
      - Tutorial: tutorial.md
      - Your own grid: own-grid.md
      - Writing models: writing-models.md
      - Choosing a design method: choosing.md
  - Modelling:
      - modelling.md
      - libraries.md
      - simulation.md
      - symbolic.md
  - Analysis:
      - linear-analysis.md
      - loops.md
      - sampled-data.md
      - large-systems.md
      - ringdown.md
  - Design:
      - design.md
      - tuning.md
      - conventional-design.md
      - eigenstructure.md
      - loop-shaping.md
      - wide-area.md
      - gain-scheduling.md
  - Grids:
      - grid-files.md
      - grids.md
      - The parts of a unit: units.md
      - loads.md
      - Renewables: renewables.md
      - assessment.md
      - stabilizer-tuning.md
      - sweeps.md
      - dynamic-reduction.md
  - Blocks:
      - blocks/index.md
      - blocks/signal.md
      - blocks/electrical.md
      - blocks/rotational.md
      - blocks/translational.md
      - blocks/thermal.md
      - Power:
          - blocks/dyr.md
          - blocks/network.md
          - blocks/machines.md
          - blocks/exciters.md
          - blocks/governors.md
          - blocks/stabilizers.md
          - blocks/inverters.md
      - blocks/models.md
      - blocks/parts.md
  - Reference:
      - command-line.md
      - commands.md
      - Python API:
          - api/swingkit.md
          - api/linearize.md
          - api/measurements.md
          - api/design.md
          - api/grid.md
          - api/others.md
      - compatibility.md
      - architecture.md
  - Evidence:
      - validation.md
      - benchmarks.md
      - Studies:
          - Two-area LQR: studies/two-area-lqr.md
          - Trajectory tuning: studies/trajectory-tuning.md
          - Eigenstructure: studies/eigenstructure.md
          - Wind farm: studies/dfig.md
          - Large grid: studies/large-grid.md
          - Loop shaping: studies/loop-shaping.md
          - Wide area: studies/wide-area.md
          - Against a lead-lag: studies/rivals.md
