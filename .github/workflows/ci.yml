name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  check:
    runs-on: ubuntu-24.04
    timeout-minutes: 180
    strategy:
      fail-fast: false
      matrix:
        part: [usual, long]
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-python@v5
        id: newest
        with:
          python-version: "3.15"
          update-environment: false
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Resolve the host name to loopback, where the tests' SLURM listens
        run: sudo sed --in-place "1i 127.0.0.1 $(hostname)" /etc/hosts
      - name: Run one part of the checks
        # The SLURM tests need root, and sudo would reset the PATH that holds this Python.
        run: sudo env "PATH=$PATH" "NEWEST_PYTHON=$NEWEST_PYTHON" .ci/run "$PART"
        env:
          PART: ${{ matrix.part }}
          NEWEST_PYTHON: ${{ steps.newest.outputs.python-path }}
