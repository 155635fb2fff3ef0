"""Which variables are data, and the numbers that they hold."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from trendaccessor._core.tree import is_lazy
from trendaccessor._core.types import Cube, PerRow
from trendaccessor._hosts import blocks, declared, masks
from trendaccessor._hosts.cubes.units import data_of, is_quantity

if TYPE_CHECKING:
    from dask.array import Array

FLAGS = ("flag_values", "flag_masks", "flag_meanings")


def choose(obj: Cube, dim: Hashable, options: list[PerRow]) -> list[Hashable]:
    """The names of those to fit. Bounds, flags and what the options use are not."""
    if isinstance(obj, xr.DataArray):
        if not _is_real(obj.variable):
            raise TypeError(
                f"the array holds {obj.dtype} values, not real numbers; convert it with "
                "astype(float)"
            )
        return [obj.name]
    skipped: set[Hashable] = {
        source[key]
        for variable in obj.variables.values()
        for source in (variable.attrs, variable.encoding)
        for key in ("bounds", "climatology")
        if isinstance(source.get(key), str)
    }
    for option in options:
        if isinstance(option, str):
            skipped.add(option)
        elif isinstance(option, xr.DataArray) and is_part(option, obj):
            skipped.add(option.name)
    along = {
        name: variable
        for name, variable in obj.data_vars.variables.items()
        if dim in variable.dims
        and name not in skipped
        and not str(name).endswith(("_bnds", "_bounds"))
    }
    for name, variable in along.items():
        if variable.dtype.kind == "c":
            raise TypeError(f"{name!r} is complex; fit its real and imaginary parts apart")
    names = [name for name, variable in along.items() if _is_real(variable)]
    if not names:
        raise TypeError(f"the Dataset has no numeric variable along {dim!r}; check dim=")
    # With nothing else to fit, the flags are what the caller means.
    return [name for name in names if not _is_flag(along[name])] or names


def is_part(array: xr.DataArray, obj: Cube) -> bool:
    """Whether this is one of a Dataset's own data variables."""
    named = isinstance(obj, xr.Dataset) and array.name in obj.data_vars
    return named and array.variable is obj[array.name].variable


def _is_real(variable: xr.Variable) -> bool:
    if variable.dtype == object and variable.chunks is None:
        return masks.holds_numbers(variable.to_numpy())
    return variable.dtype.kind in "fiu"


def _is_flag(variable: xr.Variable) -> bool:
    """Codes that all lie outside the valid range, as for land in sea ice, belong to a quantity."""
    attrs = variable.attrs
    if not any(name in attrs for name in FLAGS):
        return False
    low, high = declared.limits(attrs, variable.encoding)
    codes = declared.as_meant(declared.numbers_in(attrs, "flag_values"), attrs, variable.encoding)
    return not len(codes) or bool(((codes >= low) & (codes <= high)).any())


def magnitudes(variable: xr.Variable) -> np.ndarray:
    """A NumPy or dask array, with NaN for what its own type masks."""
    data = data_of(variable)
    if type(data) is np.ndarray and data.dtype != object:
        return data
    data = data.magnitude if is_quantity(data) else data
    if not is_lazy(data):
        plain = isinstance(data.dtype, np.dtype) and not isinstance(data, np.ndarray)
        return masks.as_numbers(variable.to_numpy() if plain else data)
    return _unmasked_blocks(data)


def _unmasked_blocks(data: "Array") -> "Array":
    if not isinstance(data._meta, np.ma.MaskedArray):
        return data
    dtype = data.dtype if data.dtype.kind == "f" else np.dtype(np.float64)
    return data.astype(dtype).map_blocks(masks.unmasked, meta=np.empty((0,) * data.ndim, dtype))


def values(array: xr.DataArray, dims: list[Hashable], whole: int, notes: list[str]) -> np.ndarray:
    """The data over `dims`, in one chunk along the last `whole`. Packed numbers stay packed."""
    variable = _with_own_nodata(array)
    data = magnitudes(variable)
    if tuple(dims) != variable.dims:
        data = data.transpose(variable.get_axis_num(dims))
    if is_lazy(data):
        data = blocks.whole_series(data, whole)
    what = "the data" if array.name is None else repr(array.name)
    return declared.without_missing(data, variable.attrs, variable.encoding, what, notes)


def option(array: xr.DataArray, name: str, notes: list[str]) -> xr.Variable:
    variable = _with_own_nodata(array)
    data = magnitudes(variable)
    if data.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold numbers, not {array.dtype} values")
    data = declared.as_option(data, variable.attrs, variable.encoding, name, notes)
    return xr.Variable(variable.dims, data)


def with_marks_of(parent: object, array: xr.DataArray) -> xr.DataArray:
    """A Dataset's marks hold for each of its variables that has no attribute of the same name."""
    if isinstance(parent, xr.Dataset) and (marks := declared.marks_in(parent.attrs)):
        return array.assign_attrs(marks | array.attrs)
    return array


def _with_own_nodata(array: xr.DataArray) -> xr.Variable:
    """`nodatavals` has a mark for each band of a raster, which are numbered from 1."""
    variable = array.variable
    if "nodatavals" not in variable.attrs or "band" not in array.coords:
        return variable
    marks = pd.to_numeric(np.ravel(variable.attrs["nodatavals"]), errors="coerce")
    bands = array["band"].variable
    if len(pd.unique(marks)) < 2 or not np.isin(bands, np.arange(len(marks)) + 1).all():
        return variable
    own = xr.Variable(bands.dims, marks[bands.to_numpy().astype(np.intp) - 1])
    plain = xr.Variable(variable.dims, magnitudes(variable))
    own = own.astype(plain.dtype) if plain.dtype.kind == "f" else own
    attrs = {key: value for key, value in variable.attrs.items() if key != "nodatavals"}
    data = plain.astype(np.float64).where(plain != own).data
    return xr.Variable(variable.dims, data, attrs, variable.encoding)
