name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

env:
  # The tests run in two processes, whose BLAS threads would spin against each other.
  OPENBLAS_NUM_THREADS: 1

defaults:
  run:
    shell: bash

jobs:
  tests:
    name: ${{ matrix.os }}, ${{ matrix.dependencies }} dependencies
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        dependencies: [oldest, newest]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.dependencies == 'oldest' && '3.11' || '3.x' }}
      - if: matrix.dependencies == 'newest'
        run: |
          python -m pip install -e ".[test]"
          python -m pytest -n 2
      - if: matrix.dependencies == 'oldest'
        run: |
          python -m pip install --no-deps -e .
          bash .ci/oldest

  checks:
    name: Linters, types and manual
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install -e ".[test,lint,docs]"
      - run: bash .ci/checks
