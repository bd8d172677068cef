site_name: pafp
site_dir: build/site
strict: true
# The site is read from disk: plain file names, and no search, which needs a server.
use_directory_urls: false
plugins: []
theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 2
extra_css: [site/style.css]
hooks: [docs/site/hooks.py]
exclude_docs: |
  *.py
  __pycache__/
markdown_extensions:
  - codehilite: { noclasses: true, guess_lang: false }
  - mdx_truly_sane_lists
  - toc: { slugify: !!python/name:markdown.extensions.toc.slugify_unicode "" }
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Contents: index.md
  - Tutorials:
      - From a URDF to gains and code: tutorial.md
      - An arm on CAN: tutorial-can.md
  - How-to:
      - Installation: install.md
      - Robots: robots.md
      - Drives: drives.md
      - Trajectories: trajectories.md
      - Recordings: recordings.md
      - Motion design: motion.md
      - Dynamics: dynamics.md
      - Gradients: gradients.md
      - Simulation: simulation.md
      - Control: control.md
      - Tables, plots and animation: results.md
      - One host: host.md
      - Design: design.md
      - Firmware: firmware.md
      - Still poses: gravity.md
      - Identification: identification.md
      - Calibration: calibration.md
      - Planning: planning.md
      - Bounds: bounds.md
      - Load sharing: sharing.md
      - Under water: underwater.md
      - Studies: studies.md
      - MPI: mpi.md
      - Clusters: cluster.md
      - The thesis: thesis.md
      - Development: development.md
  - Reference:
      - Conventions: conventions.md
      - Commands: reference/commands.md
      - pafp: reference/pafp.md
      - pafp.model: reference/model.md
      - pafp.dynamics: reference/dynamics.md
      - pafp.motion: reference/motion.md
      - pafp.pipeline: reference/pipeline.md
      - pafp.control: reference/control.md
      - pafp.firmware: reference/firmware.md
      - pafp.planning: reference/planning.md
      - pafp.identify: reference/identify.md
      - pafp.study: reference/study.md
      - pafp.report: reference/report.md
  - Explanation:
      - The method: method.md
      - Schemes: schemes.md
      - Timing: timing.md
      - Performance: performance.md
      - Sources: sources.md
