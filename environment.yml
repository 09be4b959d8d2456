# The conda route, which is also the one for Windows. It installs the same locked packages as make.
name: beyond-r0
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.lock
      - -e .
