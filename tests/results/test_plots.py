"""What `Fit.plot` draws."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from signals import walk

Y = walk(30)


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(30),
        pd.Index([f"${i}^$" for i in range(30)]),
        pd.date_range("2020", periods=30, tz="Asia/Tokyo"),
        pd.period_range("1500", periods=30, freq="Q"),
        pd.timedelta_range(0, periods=30, freq="h"),
        pd.Index(range(30), dtype="Int64", name="$t^$"),
        xr.date_range("0001", periods=30, freq="MS", calendar="360_day", use_cftime=True),
    ],
    ids=lambda index: type(index).__name__,
)
def test_data_trend_knots_and_residual_are_drawn(index):
    fit = pd.Series(Y, index, name="$y^$").trend.fit.l1(lam=1)
    figure = fit.plot()
    figure.draw_without_rendering()
    top, bottom = figure.axes
    assert top.get_title() == "$y^$"
    for line, values in zip(top.lines, (Y, fit.trend, fit.knots["value"]), strict=True):
        assert_allclose(line.get_ydata(), values)
    assert_allclose(bottom.lines[0].get_ydata(), fit.residual)
    assert (np.diff(top.lines[0].get_xydata()[:, 0]) > 0).all()


@pytest.mark.parametrize(("freq", "unit"), [("s", "seconds"), ("h", "hours"), ("D", "days")])
def test_durations_are_drawn_in_a_unit_that_suits_them(freq, unit):
    series = pd.Series(Y, pd.timedelta_range(0, periods=30, freq=freq))
    top, bottom = series.trend.fit.l1(lam=1).plot().axes
    assert_allclose(top.lines[0].get_xdata(), range(30))
    assert bottom.get_xlabel() == unit


def test_titles_are_plain_text():
    names = ["US$ per A$", r"$\oops{$"]
    figure = pd.DataFrame(dict.fromkeys(names, Y)).trend.fit.l1(lam=1).plot()
    figure.draw_without_rendering()
    assert [axes.get_title() for axes in figure.axes[::2]] == names


@pytest.mark.parametrize("chunks", [None, 4])
def test_a_cube_shows_six_series_spread_over_those_with_data(chunks):
    data = xr.DataArray(walk(270).reshape(9, 30), {"lat": np.arange(9) / 2}, ("lat", "time"))
    data = data.where(data.lat > 0)[:, ::-1].assign_coords(time=np.arange(30)[::-1])
    figure = (data.chunk(chunks) if chunks else data).trend.fit.l1(lam=1).plot()
    titles = [axes.get_title() for axes in figure.axes[:12:2]]
    assert titles == [f"lat {lat}" for lat in (0.5, 1, 1.5, 2.5, 3, 4)]
    counted = sum(bar.get_height() for bar in figure.axes[-1].patches)
    assert counted == data.trend.fit.l1(lam=1).n_knots.sum()
    assert_allclose(figure.axes[0].lines[0].get_ydata(), data[1, ::-1])
    assert figure.get_suptitle() == "6 of 9 series"


def test_nothing_to_plot():
    with pytest.raises(ValueError, match="nothing to plot"):
        pd.Series([np.nan]).trend.fit.l1(lam=1).plot()


def test_a_decomposition_has_a_panel_for_each_component():
    fit = pd.Series(Y).trend.decompose(5, period=[3, 5], spikes=0.5, shifts=1)
    _, *panels = fit.plot().axes
    parts = {f"season {period}": season for period, season in fit.seasons.items()}
    parts |= {"spikes": fit.spikes, "shifts": fit.shifts, "residual": fit.residual}
    assert [axes.get_ylabel() for axes in panels] == list(parts)
    for axes, part in zip(panels, parts.values(), strict=True):
        assert_allclose(axes.lines[0].get_ydata(), part, atol=1e-12)


def test_a_panel_shows_each_group_over_its_own_times():
    keys = ["<script>"] * 10 + [r"$\oops{$"] * 20
    frame = pd.DataFrame({"id": keys, "t": np.arange(30), "y": Y})
    figure = frame.groupby("id")["y"].trend.fit.tv(1, time="t").plot()
    figure.draw_without_rendering()
    for axes, (key, rows) in zip(figure.axes[::2], frame.groupby("id"), strict=True):
        assert axes.get_title() == key
        assert_allclose(axes.lines[0].get_xydata(), rows[["t", "y"]])


@pytest.mark.parametrize("exact", [False, True])
def test_a_path_shows_trends_and_counts_of_knots(exact):
    path = pd.Series(Y, name=r"$\oops{$").trend.path(exact=exact)
    figure = path.plot()
    figure.draw_without_rendering()
    first, *_, last, counts = figure.axes
    assert figure.get_suptitle() == r"$\oops{$"
    assert first.get_title() == f"lam {path.lams[0]:.3g}, knots 0"
    assert_allclose(first.lines[1].get_ydata(), path.trends.iloc[:, 0])
    assert_allclose(last.lines[1].get_ydata(), path.trends.iloc[:, -1])
    points = np.column_stack([path.lams, path.n_knots])[path.lams > 0]
    assert_allclose(counts.lines[0].get_xydata(), points)


def test_numbers_in_titles_come_with_their_names():
    cube = xr.DataArray([[Y]], {"lat": [2.5], "member": [7]}, ("lat", "member", "time"))
    assert cube.trend.fit.l1(1).plot().axes[0].get_title() == "lat 2.5, member 7"
