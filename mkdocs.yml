# mkdocs build --strict writes the manual to site/. It opens from the disk with no network; its search
# needs a server, such as mkdocs serve.
site_name: reliab
site_description: From tests of columns and other members to resistance factors and characteristic capacities
use_directory_urls: false
exclude_docs: /site_hooks.py
hooks: [docs/site_hooks.py]
watch: [README.md, CONTRIBUTING.md, reliab]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]

markdown_extensions:
  - tables
  - pymdownx.superfences
  - pymdownx.arithmatex: { generic: true, inline_syntax: [dollar], block_syntax: [dollar] }
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false

nav:
  - Home: index.md
  - Tutorials:
      - A clause for a committee: tutorials/committee.md
      - Adding your own tests: tutorials/own-tests.md
      - A laboratory's campaign: tutorials/campaign.md
      - A factor for any member: tutorials/any-member.md
      - A scripted reliability study: tutorials/scripted.md
      - A code calibration: tutorials/code-calibration.md
      - An existing column: tutorials/existing-column.md
      - A slow model: tutorials/slow-model.md
  - Guides:
      - runs.md
      - report.md
      - tests.md
      - studies.md
      - eccentric.md
      - planning.md
      - members.md
      - code-calibration.md
      - performance.md
  - Theory and evidence:
      - model.md
      - codes.md
      - clauses.md
      - rules.md
      - classical.md
      - data.md
      - formulas.md
      - solver.md
  - The reliability engine:
      - engine.md
      - engine-variables.md
      - engine-limit-states.md
      - engine-form.md
      - engine-assessment.md
      - engine-learning.md
  - Reference:
      - glossary.md
      - reference.md
      - api/studies.md
      - api/engine.md
      - api/classical.md
      - api/columns.md
  - contributing.md
