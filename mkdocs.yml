site_name: sym_dist
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/site_hooks.py]
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
markdown_extensions:
  - toc: {permalink: true}
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences:
      custom_fences:
        - {name: mermaid, class: mermaid, format: !!python/name:pymdownx.superfences.fence_code_format }
nav:
  - Home: index.md
  - Tutorials:
      - A lattice model: tutorial-lattice.md
      - A Bayesian mixture: tutorial-mixture.md
      - A model from a file: tutorial-file.md
  - How to:
      - Discrete models: models.md
      - Lattices: lattices.md
      - Physics: physics.md
      - Factor graphs: factors.md
      - Your own density: continuous.md
      - Posteriors: posteriors.md
      - Learning the symmetry: learning.md
      - Results: results.md
      - Clusters: cluster.md
      - Adding a model: extending.md
      - Upgrading: upgrading.md
  - Reference:
      - Commands: commands.md
      - Job keys: jobs.md
      - Python API: api.md
      - Input files: formats.md
      - Warnings: warnings.md
      - The run folder: run-folder.md
      - Glossary: glossary.md
  - Method:
      - The method: method.md
      - The pilot: pilot.md
      - Performance: performance.md
      - Architecture: architecture.md
      - References: references.md
