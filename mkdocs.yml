site_name: sdd-gym
theme:
  name: readthedocs
  highlightjs: false
hooks: [docs/hooks.py]
exclude_docs: hooks.py
validation:
  omitted_files: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_if_no_docstring: true
            show_bases: false
            merge_init_into_class: true
            heading_level: 3
            inherited_members: true
            filters: ["!^_"]
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
nav:
  - Home: index.md
  - For RL:
      - environment.md
      - routes.md
      - accept.md
      - offers.md
      - guides/own-agent.md
      - guides/own-planner.md
      - guides/train.md
      - guides/change-the-problem.md
      - own-functions.md
      - recipes.md
      - evaluation.md
      - agents.md
      - planners.md
      - training.md
  - For your own city:
      - guides/size-a-fleet.md
      - guides/more-questions.md
      - guides/drones-and-pickup-points.md
      - guides/real-streets.md
      - data.md
      - calibration.md
      - travel.md
      - studies.md
  - Background:
      - reference.md
      - model.md
      - glossary.md
      - paper.md
      - performance.md
      - architecture.md
      - adding-a-rule.md
      - api.md
