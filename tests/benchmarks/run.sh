#!/usr/bin/env bash
# Installs the package and its peers into build/benchmarks, and prints the tables.
# The peers compile against LAPACK: on Debian, apt-get install liblapack-dev liblapacke-dev.
set -euo pipefail
cd "$(dirname "$0")/../.."
venv=build/benchmarks
python3 -m venv $venv
$venv/bin/pip install -q ".[test]" "setuptools<80" wheel Cython statsmodels whitsmooth-rust \
    whittaker-eilers prox-tv-sdist PyWavelets EMD-signal ruptures pwlf
$venv/bin/pip install -q --no-build-isolation cyl1tf
exec $venv/bin/python tests/benchmarks/run.py "$@"
