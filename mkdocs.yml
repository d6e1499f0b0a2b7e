site_name: jaxeos
strict: true
use_directory_urls: false
theme:
  name: material
  font: false
  # The contents go to the left, which leaves room for a whole line of code.
  features: [content.code.copy, navigation.sections, toc.integrate]
hooks: [scripts/site_hooks.py]
not_in_nav: source/**
validation:
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [scripts/site_hooks.py:Fields]
            docstring_section_style: list
            docstring_options: {warn_missing_types: false, returns_multiple_items: false}
            filters: ["!^_", "!^tree_"]
            separate_signature: true
            show_bases: false
            show_root_toc_entry: false
            show_source: false
            heading_level: 2
markdown_extensions:
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.superfences
  - toc: {toc_depth: 2, slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}}
nav:
  - Home: index.md
  - Tasks:
      - tasks/first-flash.md
      - tasks/pipeline-gas.md
      - tasks/co2.md
      - tasks/refrigerant.md
      - tasks/oil.md
      - tasks/no-data.md
      - tutorial.md
      - tasks/screening.md
      - tasks/training.md
      - tasks/gpu.md
  - Models:
      - models/README.md
      - models/predictive.md
      - models/reference.md
      - models/practice.md
      - models/cubic.md
      - models/chen.md
      - models/geos.md
      - models/shah.md
      - models/beta.md
      - models/your-own.md
  - Using it:
      - interface.md
      - streams.md
      - reservoir.md
      - fitting.md
      - stacks.md
      - databank.md
      - files.md
      - jax.md
      - reference.md
      - upgrading.md
  - How it works:
      - algorithms.md
      - accuracy.md
      - speed.md
      - architecture.md
      - gallery.md
      - credits.md
