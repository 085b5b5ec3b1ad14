# For clusters that provide conda: the pinned requirements, and epigauge from this checkout.
# Make it with: conda env create --file envs/environment.yaml
name: epigauge
channels:
  - conda-forge
dependencies:
  - python=3.11  # every pin has a wheel for it, or is pure Python, so no compiler is needed
  - pip
  - pip:
      - --requirement requirements.txt
      - --editable ..
