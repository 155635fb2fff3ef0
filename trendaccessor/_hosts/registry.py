"""The known hosts, and the `.trend` attribute on their classes.

The libraries' own registration would turn `df.trend` into the accessor even where it is a column,
and silently drop `df.trend = values`. This descriptor steps aside instead, and caches nothing.
"""

from collections.abc import Callable
from importlib.util import find_spec

from trendaccessor._hosts import arrays
from trendaccessor._hosts.spec import ACCESSOR_NAME, HostSpec
from trendaccessor._hosts.tables import spec as tables

SPECS: list[HostSpec] = []


class _Deferring:
    def __init__(self, accessor: type, holds: Callable[[object], bool]) -> None:
        self.accessor, self.holds = accessor, holds

    def __get__(self, obj: object, cls: type | None = None) -> object:
        if obj is None:
            return self.accessor
        if self.holds(obj):
            raise AttributeError(ACCESSOR_NAME)  # the host's __getattr__ and __setattr__ take over
        return self.accessor(obj)


def register(spec: HostSpec, accessor: type) -> None:
    SPECS.append(spec)
    for host, holds in spec.attach.items():
        setattr(host, ACCESSOR_NAME, _Deferring(accessor, holds))


def built_in() -> list[HostSpec]:
    if find_spec("xarray") is None:
        return [tables.SPEC, arrays.SPEC]
    from trendaccessor._hosts.cubes import spec as cubes

    return [tables.SPEC, cubes.SPEC, arrays.SPEC]


def spec_of(obj: object) -> HostSpec:
    for spec in SPECS:
        if isinstance(obj, spec.classes):
            return spec
    library, kind = type(obj).__module__.partition(".")[0], type(obj).__name__
    if library in ("polars", "pyarrow"):
        steps = ".collect().to_pandas()" if kind == "LazyFrame" else ".to_pandas()"
        raise TypeError(f"cannot take the trend of a {library} {kind}; convert it with {steps}")
    known = ", ".join(spec.description for spec in SPECS)
    raise TypeError(f"cannot take the trend of a {kind}; pass {known}")
