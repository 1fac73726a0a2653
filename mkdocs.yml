# `make docs` builds site/. It opens from a folder, and loads nothing from another host.
site_name: stockplan
strict: true
exclude_docs: |
  /*.py
  __pycache__/
hooks: [docs/api_reference.py]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [navigation.tabs, navigation.footer, content.code.copy]

extra:
  # Search from file:// needs this shim. Without our copy, the offline plugin would use a CDN.
  polyfills: [assets/iframe-worker/shim.js]

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            # Griffe does not see the fields of a NamedTuple as its arguments.
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
            extensions: [docs/docstring_examples.py]
            docstring_section_style: list
            heading_level: 3
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

nav:
  - Home: index.md
  - Start:
      - start/install.md
      - start/walkthrough.md
      - start/choosing-a-model.md
      - start/glossary.md
  - Guides:
      - guides/workbench.md
      - guides/load-data.md
      - guides/read-exports.md
      - guides/check-a-plan.md
      - guides/todays-levels.md
      - guides/backtest.md
      - guides/forecasts.md
      - guides/campaigns.md
      - guides/overrides.md
      - guides/item-life.md
      - guides/lead-times-and-classes.md
      - guides/order-quantities.md
      - guides/limits.md
      - guides/suppliers.md
      - guides/erp-export.md
      - guides/connect-an-erp.md
      - guides/orders.md
      - guides/calendars.md
      - guides/mrp.md
      - guides/approve-plans.md
      - guides/operate.md
  - Models:
      - models/backorder.md
      - models/lost-sales.md
      - models/bins.md
      - models/contracts.md
      - models/networks.md
      - models/repair-kits.md
      - models/rentals.md
  - Reference:
      - reference/commands.md
      - reference/settings.md
      - reference/tables.md
      - reference/load-rules.md
      - reference/workspace.md
      - reference/exceptions.md
      - reference/calibration-constants.md
      - reference/api.md
  - Methods:
      - methods/history.md
      - methods/forecasting.md
      - methods/calibration.md
      - methods/allocation.md
      - methods/lost-sales-methods.md
      - methods/exact-networks.md
      - methods/echelon-methods.md
      - methods/cycles.md
      - methods/benchmarks.md
      - methods/errata.md
      - methods/bibliography.md
  - Develop:
      - develop/architecture.md
      - develop/adding-a-model.md
      - develop/tests.md
