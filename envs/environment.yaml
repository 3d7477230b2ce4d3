# conda env create --file envs/environment.yaml, from the repository's root
name: kneadflow
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --requirement requirements.txt
      - --editable ..
