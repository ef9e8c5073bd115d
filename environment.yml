# From a clone: conda env create -f environment.yml && conda activate psdash && psdash serve
# pyproject.toml lists the dependencies, and constraints.txt their versions. After either changes: conda env update
name: psdash
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.15  # h5py has no wheel for 3.15
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .
