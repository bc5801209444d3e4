# From a clone: conda env create -f environment.yml && conda activate csplines
name: csplines
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .[dev]
