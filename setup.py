"""Build the Cython sources in _kernels/ as the one extension trendaccessor._kernels."""

import os
import sys
from glob import glob

from Cython.Build import cythonize
from setuptools import Extension, setup

# Without contraction into FMAs, every instruction set gives the same bits.
FLAGS = [] if sys.platform == "win32" else ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno"]

# Set by .ci/sanitize. Python's own flags include -fwrapv, which would hide signed overflow.
SANITIZE = os.environ.get("TREND_SANITIZE") == "1"
SANITIZERS = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
if SANITIZE:
    FLAGS += [
        "-O1",
        "-g1",
        "-DTREND_PORTABLE",
        "-fno-wrapv",
        "-fno-omit-frame-pointer",
        *SANITIZERS,
    ]

(kernels,) = cythonize(
    Extension(
        "trendaccessor._kernels",
        ["_kernels/module.pyx"],
        include_dirs=["_kernels"],
        extra_compile_args=FLAGS,
        extra_link_args=SANITIZERS if SANITIZE else [],
    ),
    build_dir="build/sanitize" if SANITIZE else "build",
    include_path=["_kernels"],
    compiler_directives={
        "language_level": 3,
        "boundscheck": SANITIZE,
        "wraparound": False,
        "cdivision": True,
        "initializedcheck": SANITIZE,
        "auto_pickle": False,
        "show_performance_hints": not SANITIZE,
    },
)
# Listing the sources as dependencies is what puts them into the sdist.
kernels.depends = sorted(glob("_kernels/*"))

setup(ext_modules=[kernels])
