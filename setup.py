"""Build the Cython sources in _kernels/ as the one extension trendaccessor._kernels."""

import sys
from glob import glob

from Cython.Build import cythonize
from setuptools import Extension, setup

# Without contraction into FMAs, every instruction set gives the same bits.
FLAGS = [] if sys.platform == "win32" else ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno"]

(kernels,) = cythonize(
    Extension(
        "trendaccessor._kernels",
        ["_kernels/module.pyx"],
        include_dirs=["_kernels"],
        extra_compile_args=FLAGS,
    ),
    build_dir="build",
    include_path=["_kernels"],
    compiler_directives={
        "language_level": 3,
        "boundscheck": False,
        "wraparound": False,
        "cdivision": True,
        "initializedcheck": False,
        "auto_pickle": False,
    },
)
# Listing the sources as dependencies is what puts them into the sdist.
kernels.depends = sorted(glob("_kernels/*"))

setup(ext_modules=[kernels])
