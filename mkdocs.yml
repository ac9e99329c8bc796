site_name: Turnstile Sketches
site_description: Small, mergeable sketches of streams with deletions
site_dir: build/site
use_directory_urls: false  # so that it opens from a folder, though search needs a server

theme:
  name: material
  font: false
  features: [navigation.footer, content.code.copy, search.highlight]
  palette: {primary: blue grey, accent: deep orange}

hooks: [.ci/manual.py]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_source: false
            show_root_heading: true
            show_root_full_path: false
            heading_level: 2
            merge_init_into_class: true
            separate_signature: true
            show_signature_annotations: false
            docstring_section_style: list
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            filters: ["!^_"]

markdown_extensions:
  - tables
  - admonition
  - pymdownx.betterem: {smart_enable: all}  # or the text between two of 2**64 is bold
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - benchmarks.md
  - upgrading.md
  - Streams:
      - guides/choosing.md
      - guides/counting.md
      - guides/live-rows.md
      - guides/weights.md
      - guides/duplicates.md
      - guides/sets.md
      - guides/graphs.md
      - guides/dask.md
      - guides/spark.md
      - guides/your-own-sketch.md
  - Tables:
      - guides/diff.md
      - guides/databases.md
      - guides/remote-diff.md
  - Algorithms:
      - guides/convolution.md
      - guides/shapley.md
      - guides/set-functions.md
      - guides/lower-bounds.md
  - Notebooks:
      - notebooks/1-tour.md
      - notebooks/2-compression.md
      - notebooks/3-scaling.md
      - notebooks/4-your-own-sketch.md
      - notebooks/graphs.md
      - notebooks/convolution.md
      - notebooks/shapley.md
      - notebooks/set-functions.md
  - Reference:
      - reference/sketches.md
      - reference/keys.md
      - reference/guarantees.md
      - reference/command-line.md
      - reference/sources.md
      - reference/headers.md
      - reference/lower-bounds.md
  - Python API:
      - api/sketches.md
      - api/sketches.extend.md
      - api/sketches.hashing.md
      - api/sketches.dask.md
      - api/sketches.spark.md
      - api/algorithms.tables.md
      - api/algorithms.convolution.md
      - api/algorithms.setfunctions.md
      - api/lowerbounds.md
      - api/lowerbounds.experiments.md
  - Formats:
      - format/sketch-files.md
      - format/counting.md
      - format/weights.md
      - format/sets.md
      - format/compact.md
      - format/graph-sketch.md
      - format/subset-codes.md
      - format/remote-diff.md
  - Internals:
      - internals/mathematics.md
      - internals/architecture.md
      - internals/kernels.md
      - internals/weights.md
      - internals/sets.md
      - internals/compact.md
      - internals/graphs.md
      - internals/shapley-estimator.md
      - internals/set-function-methods.md
      - internals/lower-bounds.md
      - contributing.md
