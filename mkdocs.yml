site_name: raysim
site_description: A spectral ray tracer for bifacial solar plants
use_directory_urls: false  # so that the site also works from a folder
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/front_page.py]
theme:
  name: readthedocs
  highlightjs: false  # which would come from the network
extra_css: [site.css]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - raysim: index.md
  - tutorial.md
  - Examples:
      - examples/pitch.md
      - examples/sensors.md
      - examples/crop.md
      - examples/roof.md
      - examples/terrain.md
      - examples/tandem.md
      - examples/pvsyst.md
  - Guides:
      - weather.md
      - materials.md
      - trackers.md
      - energy.md
      - inputs.md
      - ageing.md
      - layouts.md
      - sensors.md
      - factors.md
      - operation.md
      - rating.md
      - gpu.md
      - from-bifacial-radiance.md
      - upgrading.md
  - Background:
      - physics.md
      - validation.md
      - papers.md
      - performance.md
  - Reference:
      - scene.md
      - commands.md
      - api.md
      - results.md
  - Contributing:
      - contributing.md
      - architecture.md
      - test-data.md
