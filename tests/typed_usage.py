"""What a type checker should know of a user's program. Each ignored line must be an error."""

# pyright: reportUnnecessaryTypeIgnoreComment=error

from typing import assert_type

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from trendaccessor import Fit, Path, Stream, trend


def results(s: "pd.Series[int]", df: pd.DataFrame, da: xr.DataArray, ds: xr.Dataset) -> None:
    assert_type(trend(s).l1(lam=1), "pd.Series[float]")
    assert_type(trend(df).hp("ravn-uhlig", by=["a", "b"], time="year"), pd.DataFrame)
    assert_type(trend(df.groupby("a")).tv({"x": 1.0}), pd.DataFrame)
    assert_type(trend(s.groupby(level=0)).whittaker("reml"), "pd.Series[float]")
    assert_type(trend(da).spatial(2, periodic={"lon": 360}, weights=da), xr.DataArray)
    assert_type(trend(ds).linear(noise="white", per="decade"), xr.Dataset)
    assert_type(trend([1, 2, 3]).robust(), NDArray[np.floating])
    assert_type(trend(np.arange(3)).spline(np.float32(1)), NDArray[np.floating])
    assert_type(trend(da).fit.l1(loss="huber"), Fit[xr.DataArray])
    assert_type(trend(da).fit.hp().interval(), tuple[xr.DataArray, xr.DataArray])
    assert_type(trend(df).decompose(period=["7D", 365], spikes="auto").fitted, pd.DataFrame)
    assert_type(trend(df).decompose(shifts_at=["2020"]).seasonal, pd.DataFrame | None)
    assert_type(trend(s).breaks(kind="level").knots, pd.DataFrame)
    assert_type(trend(s).fit.l1(time=df.index).predict(pd.Timestamp(0)), "pd.Series[float]")
    assert_type(trend(s).path([1, 2]), Path)


def any_fit(fit: Fit) -> None:
    fit.plot(series={"lat": 30})


def mistakes(s: "pd.Series[float]") -> None:
    trend(s).l1(lamb=1)  # type: ignore
    trend(s).l1("reml")  # type: ignore
    trend(s).l1(loss="hubert")  # type: ignore
    trend(s).hp(loss="poisson")  # type: ignore
    trend(s).robust(monotone="up")  # type: ignore
    trend(s).breaks(kind="jump")  # type: ignore
    trend(s).fit.spatial(stencil=7)  # type: ignore
    trend(s).fit.l1().trends  # type: ignore  # noqa: B018
    Stream("spline")  # type: ignore
    trend(3.0)  # type: ignore
