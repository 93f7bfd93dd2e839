site_name: fastpqnd
site_description: Fast uplink detection and BER sweeps for low-resolution massive MIMO-OFDM
strict: true
use_directory_urls: false # so that the site also opens from disk, though without its search

nav:
  - Home: index.md # the README
  - Manual:
      - sweeps.md
      - rates.md
      - plots.md
      - required-snr.md
      - examples.md
      - detectors.md
      - estimation.md
      - adc.md
      - coding.md
      - own-data.md
      - custom.md
      - python.md
      - results.md
      - scaling.md
  - Background:
      - model.md
      - paper.md
      - performance.md
      - development.md
  - Reference:
      - reference/sweeps.md
      - reference/links.md
      - reference/detectors.md
      - reference/receiver.md
      - reference/command-line.md
      - reference/table.md
      - reference/files.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # no page fetches anything from another host
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default }
    - { media: "(prefers-color-scheme: dark)", scheme: slate }
extra_css: [site.css]

hooks: [tools/site/hooks.py]

markdown_extensions:
  - mkdocs-click
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [tools/site/live_objects.py]
            docstring_options: { returns_multiple_items: false, warn_missing_types: false }
            docstring_section_style: list
            members: false
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
            line_length: 88
