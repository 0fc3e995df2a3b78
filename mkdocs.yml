# `make docs` builds site/. It first copies the sources to one folder, so that their links are those of the repository.
site_name: cfsea
site_description: Multicast beamforming for cell-free massive MIMO
docs_dir: .site-sources
use_directory_urls: false
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # Material would fetch its fonts from Google
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
extra_css: [docs/site.css]

markdown_extensions:
  - l2m4m:LaTeX2MathMLExtension # LaTeX becomes MathML, which browsers typeset by themselves
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.snippets: {base_path: .site-sources, check_paths: true}
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            force_inspection: true # the problems' docstrings are joined from shared parts
            docstring_style: numpy
            docstring_section_style: list
            heading_level: 3
            show_root_heading: true
            show_bases: false
            show_source: false
            separate_signature: true
            merge_init_into_class: true
            members: false

nav:
  - Home: README.md
  - Start:
      - Tutorial: docs/tutorial.md
      - docs/which-problem.md
      - docs/method.md
  - Library:
      - docs/library.md
      - docs/solvers.md
      - docs/multigroup.md
      - docs/channel-knowledge.md
      - docs/schemes.md
      - docs/channels.md
      - docs/bounds.md
      - docs/global-optimum.md
      - docs/reference.md
  - Pipeline:
      - docs/experiments.md
      - docs/results.md
      - docs/figures.md
      - docs/comparing.md
      - docs/own-method.md
      - docs/own-channels.md
      - MATLAB and Octave: docs/matlab.md
      - docs/storage.md
  - Project:
      - docs/paper.md
      - docs/performance.md
      - docs/architecture.md
      - CONTRIBUTING.md
