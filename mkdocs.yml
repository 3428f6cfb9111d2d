site_name: jaxhodge
site_description: Differentiable topological Laplacians in JAX
theme: readthedocs
nav:
  - Getting started: index.md
  - Which Laplacian: choosing.md
  - Derivatives: derivatives.md
  - Media: media.md
  - Six digits: splines.md
  - Files: files.md
  - Pictures: pictures.md
  - Fitting: fitting.md
  - Meshes and graphs: meshes.md
  - Persistence and features: persistence.md
  - Accuracy and speed: performance.md
  - The paper's experiments: paper.md
  - API: api.md
  - Architecture: architecture.md
  - Citing: citing.md
validation:
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_source: false
            show_root_heading: true
            show_root_full_path: false
            show_bases: false
            show_signature_annotations: false
            heading_level: 3
            filters: ["!^_"]
