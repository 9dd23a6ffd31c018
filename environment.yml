# For conda, on Windows, macOS or Linux: conda env create -f environment.yml
# The packages come from pyproject.toml and their versions from constraints.txt, as with `make`.
name: neural-var
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .
