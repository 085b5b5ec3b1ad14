# For clusters that provide conda: the pinned requirements, and epigauge from this checkout.
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      - --requirement requirements.txt
      - --editable ..
