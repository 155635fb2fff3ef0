"""Build the Cython sources in _kernels/ as the one extension trendaccessor._kernels."""

import os
import shutil
import sys
from glob import glob
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

# Without contraction into FMAs, every instruction set gives the same bits.
FLAGS = [] if sys.platform == "win32" else ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno"]
# Lets loops with a choice of values vectorise; it changes no result.
FLAGS += [] if sys.platform == "win32" else ["-fno-trapping-math"]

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
kernels.depends = sorted(glob("_kernels/**/*.*", recursive=True))


class BuildKernels(build_ext):
    """An editable install keeps the module that is already in place, if no source is newer."""

    def build_extension(self, ext: Extension) -> None:
        built = Path(self.get_ext_filename(ext.name))
        sources = [Path(name).stat().st_mtime for name in [__file__, *ext.depends]]
        if self.editable_mode and built.exists() and built.stat().st_mtime > max(sources):
            target = Path(self.get_ext_fullpath(ext.name))
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(built, target)
        else:
            super().build_extension(ext)


setup(ext_modules=[kernels], cmdclass={"build_ext": BuildKernels})
