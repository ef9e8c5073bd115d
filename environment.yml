# From a clone: conda env create -f environment.yml && conda activate psdash && psdash serve
# The dependencies are listed once, in pyproject.toml, and all of them install from wheels.
name: psdash
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.15  # h5py has no wheel for 3.15
  - pip
  - pip:
      - --editable .
