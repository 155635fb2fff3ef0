"""xarray as a host."""

import xarray as xr

from trendaccessor._hosts.cubes.coupled import CoupledCube, GridCube
from trendaccessor._hosts.cubes.host import CubeHost
from trendaccessor._hosts.spec import ACCESSOR_NAME, HostSpec

SPEC = HostSpec(
    "a DataArray, a Dataset",
    (xr.DataArray, xr.Dataset),
    CubeHost,
    CoupledCube.joint,
    GridCube,
    {
        xr.DataArray: lambda x: any(ACCESSOR_NAME in n for n in (x.coords, x.dims, x.attrs)),
        xr.Dataset: lambda x: any(ACCESSOR_NAME in n for n in (x.variables, x.dims, x.attrs)),
    },
)
