"""Build each folder of _kernels/ as one extension module of trendaccessor._kernels."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import Cython
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

PACKAGE = "trendaccessor._kernels"
SOURCES = Path("_kernels")
# Cython generates this module. It holds the memoryview code that each of the others would repeat.
RUNTIME = f"{PACKAGE}._cython"
# These start first, so that no long compilation begins when the others are done.
SLOWEST = {"joint", "plq", "smoothers"}

# Set by .ci/sanitize.
SANITIZE = os.environ.get("TREND_SANITIZE") == "1"
GENERATED = Path("build/sanitize" if SANITIZE else "build")

COMPILE_FLAGS, LINK_FLAGS = [], []
if sys.platform != "win32":
    COMPILE_FLAGS += [
        "-O3",
        "-g0",
        "-ffp-contract=off",  # Without FMAs, every instruction set gives the same bits.
        "-fno-math-errno",
        "-fno-trapping-math",  # Loops with a choice of values vectorise, and no result changes.
    ]
if SANITIZE:
    LINK_FLAGS += ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
    COMPILE_FLAGS += [
        "-O1",
        "-g1",
        "-DTREND_PORTABLE",
        "-fno-wrapv",  # Python's own flags include -fwrapv, which would hide signed overflow.
        "-fno-omit-frame-pointer",
        *LINK_FLAGS,
    ]
# With these, GCC cuts a module into parts and compiles them on all cores. That costs more work in
# all, so it is for the rebuild of a single module.
SPLIT_FLAGS = ["-flto=auto", "--param=lto-min-partition=1000", "--param=lto-partitions=8"]

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": SANITIZE,
    "wraparound": False,
    "cdivision": True,
    "initializedcheck": SANITIZE,
    "auto_pickle": False,
    "binding": False,
    "show_performance_hints": not SANITIZE,
}


def files_read_by(source: Path) -> set[Path]:
    """A source, and all of _kernels/ that it includes or cimports, directly or not."""
    text = source.read_text("utf-8")
    included = re.findall(r'(?m)^(?:include|cdef extern from) "(.+?)"', text)
    cimported = re.findall(rf"(?m)^from {PACKAGE}\.(\w+) cimport", text)
    names = included + [f"{folder}/module.pxd" for folder in cimported]
    paths = [folder / name for name in names for folder in (source.parent, SOURCES)]
    return {source}.union(*(files_read_by(path) for path in set(paths) if path.exists()))


def extension(name: str, sources: list[Path], depends: set[Path]) -> Extension:
    return Extension(
        name,
        [path.as_posix() for path in sources],
        # Listing these is also what puts them into the sdist.
        depends=sorted(path.as_posix() for path in depends),
        include_dirs=[str(SOURCES)],
        extra_compile_args=COMPILE_FLAGS,
        extra_link_args=LINK_FLAGS,
    )


def kernel(source: Path) -> Extension:
    depends = set().union(*map(files_read_by, source.parent.glob("module.p*")))
    return extension(f"{PACKAGE}.{source.parent.name}", [source], depends)


def extensions() -> list[Extension]:
    sources = sorted(SOURCES.glob("*/module.pyx"))
    sources.sort(key=lambda source: source.parent.name not in SLOWEST)
    runtime = extension(RUNTIME, [], set())
    if COMPILE_FLAGS:  # It holds no loop over data, and -O3 would take over twice as long.
        runtime.extra_compile_args = [*COMPILE_FLAGS, "-O1"]
    return [*map(kernel, sources), runtime]


def cimport_root() -> Path:
    """Cython seeks a .pxd along its module's full name, so put a file there that includes it."""
    root = GENERATED / "cimports"
    package = root.joinpath(*PACKAGE.split("."))
    package.mkdir(parents=True, exist_ok=True)
    for interface in SOURCES.glob("*/module.pxd"):
        folder = interface.parent.name
        (package / f"{folder}.pxd").write_text(f'include "{folder}/module.pxd"\n')
    return root


def cython_stamp() -> Path:
    """A file as old as the last change of Cython's version, which all modules must share."""
    stamp = GENERATED / "cython-version"
    if not stamp.exists() or stamp.read_text() != Cython.__version__:
        stamp.parent.mkdir(parents=True, exist_ok=True)
        stamp.write_text(Cython.__version__)
    return stamp


class BuildKernels(build_ext):
    """Translate and compile, in parallel, only the modules that are older than their sources."""

    def run(self) -> None:
        self.for_source_tree = self.inplace  # setuptools clears `inplace` while it builds.
        self.parallel = self.parallel or os.cpu_count() or 1
        super().run()

    def build_extensions(self) -> None:
        self.stale = [ext for ext in self.extensions if self.force or not self.reuse(ext)]
        translated = cythonize(
            self.stale,
            force=True,
            nthreads=min(self.parallel, len(self.stale)) if len(self.stale) > 1 else 0,
            build_dir=str(GENERATED),
            include_path=[str(SOURCES), str(cimport_root())],
            compiler_directives=DIRECTIVES,
            shared_utility_qualified_name=RUNTIME,
        )
        split = len(self.stale) == 1 and not SANITIZE and self.accepts(SPLIT_FLAGS)
        for ext, result in zip(self.stale, translated, strict=True):
            ext.sources = result.sources
            if split:  # The linker then generates the code, so it needs the compiler's flags.
                ext.extra_compile_args = ext.extra_link_args = ext.extra_compile_args + SPLIT_FLAGS
        super().build_extensions()

    def build_extension(self, ext: Extension) -> None:
        if ext in self.stale:
            super().build_extension(ext)

    def accepts(self, flags: list[str]) -> bool:
        """Whether a small library builds with these flags, and without a word of complaint."""
        if self.compiler.compiler_type != "unix":
            return False
        with tempfile.TemporaryDirectory() as folder:
            source = Path(folder, "probe.c")
            source.write_text("int probe(void) { return 0; }\n")
            command = [*self.compiler.linker_so, *flags, source, "-o", source.with_suffix(".so")]
            result = subprocess.run(command, capture_output=True)
        return result.returncode == 0 and not result.stderr

    def reuse(self, ext: Extension) -> bool:
        """Keep an up-to-date module. pip builds in a new directory, so look in place as well."""
        changed = max(map(os.path.getmtime, [__file__, cython_stamp(), *ext.depends]))
        target, in_place = Path(self.get_ext_fullpath(ext.name)), self.get_ext_filename(ext.name)
        if self.for_source_tree and is_newer(in_place, changed):
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(in_place, target)
        return is_newer(target, changed)


def is_newer(path: Path | str, time: float) -> bool:
    return os.path.exists(path) and os.path.getmtime(path) > time


# Where processes are spawned, each of cythonize's workers imports this file.
if __name__ == "__main__":
    setup(ext_modules=extensions(), cmdclass={"build_ext": BuildKernels})
