"""Hosts for the methods that fit several series as one problem."""

from typing import Any

from trendaccessor._hosts import check_options, host_class
from trendaccessor._hosts.arrays import ArrayHost
from trendaccessor._hosts.base import Options
from trendaccessor._hosts.bundles.base import BundleHost
from trendaccessor._hosts.bundles.tables import ArrayBundles, TableBundles
from trendaccessor._hosts.tables.host import TableHost


def open_bundles(obj: Any, across: Any, options: Options) -> BundleHost:
    kind = host_class(obj)
    check_options(options)
    if kind not in (TableHost, ArrayHost):
        from trendaccessor._hosts.bundles.cubes import CubeBundles

        return CubeBundles.across_dims(obj, across, options)
    if across is not None:
        raise TypeError(
            "across= is for xarray objects; a frame's columns are fitted together, so put each "
            "series in a column, for instance with pivot or unstack"
        )
    return (TableBundles if kind is TableHost else ArrayBundles)(obj, options)
