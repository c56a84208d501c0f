site_name: irbilevel
site_description: Bilevel optimisation by inexact restoration, and certified truss design
use_directory_urls: false

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]

nav:
  - Home: index.md
  - Learn:
      - Install: install.md
      - A first truss: first-truss.md
      - A first bilevel problem: first-bilevel.md
      - Write a strategy: strategy.md
      - Write a plugin: plugin.md
      - Gallery: gallery.md
  - Reference:
      - Commands: commands.md
      - Problem files: problem-file.md
      - Results: results.md
      - Python API: api.md
      - Limits: limits.md
  - Background:
      - The method: method.md
      - The paper's trusses: paper.md
      - Benchmarks: benchmarks.md
      - Architecture: architecture.md

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            members_order: source
            show_root_heading: true
            show_source: false
            docstring_options:
              warn_missing_types: false
