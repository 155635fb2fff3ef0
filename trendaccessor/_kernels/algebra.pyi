# This module offers C functions to the other kernels, and these entry points to the tests.

from collections.abc import Mapping, Sequence

from trendaccessor._core.types import Floats

def _probe_sweep(
    form: Mapping[str, int], t: Floats | None, weights: Sequence[float | Floats], targets: Floats
) -> tuple[int, Floats | None, float | None, float | None]: ...
def _probe_cholesky(panel: Floats, floors: Floats, rest: Floats | None, blas: bool) -> None: ...
def _probe_substitute(panel: Floats, v: Floats, forwards: bool) -> None: ...
