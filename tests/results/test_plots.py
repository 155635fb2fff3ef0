"""What `Fit.plot` draws."""

import sys
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.dates import date2num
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


def legend_of(figure):
    (legend,) = figure.legends
    return [text.get_text() for text in legend.texts]


def test_the_legend_lists_what_is_drawn_and_hides_no_axes():
    series = pd.Series(Y)
    assert legend_of(series.trend.fit.l1(1e9).plot()) == ["data", "trend"]
    assert legend_of(series.trend.decompose(1e9, shifts=1e9).plot()) == ["data", "trend"]
    figure = pd.DataFrame({"line": np.arange(30.0), "walk": Y}).trend.fit.l1(1).plot()
    assert legend_of(figure) == ["data", "trend", "knots"]
    figure.draw_without_rendering()
    box = figure.legends[0].get_window_extent()
    assert not any(box.overlaps(axes.get_tightbbox()) for axes in figure.axes)


@pytest.mark.parametrize("log", [False, True])
def test_the_fitted_line_is_drawn_beside_other_components(log):
    fit = pd.Series(Y + 20).trend.decompose(5, period=3, shifts_at=[10], log=log)
    top = fit.plot().axes[0]
    lines = {line.get_label(): line.get_ydata() for line in top.lines}
    assert_allclose(lines["fitted"], fit.fitted)
    level = fit.trend * fit.shifts if log else fit.trend + fit.shifts
    assert_allclose(lines["trend with shifts"], level)
    assert top.get_yscale() == ("log" if log else "linear")


def test_units_are_on_the_axes():
    depth = "depth", np.arange(30.0), {"units": "m"}
    profile = xr.DataArray(Y, {"depth": depth}, name="salt", attrs={"units": "$^"})
    figure = profile.trend.fit.hp(1).plot()
    figure.draw_without_rendering()
    top, bottom = figure.axes
    assert (top.get_title(), top.get_ylabel()) == ("salt", "$^")
    assert (bottom.get_xlabel(), bottom.get_ylabel()) == ("depth [m]", "residual\n[$^]")


def test_pint_units_are_on_the_axes():
    pytest.importorskip("pint_pandas")
    frame = pd.DataFrame({"a": pd.array(Y, "pint[kg]"), "b": pd.array(Y, "pint[m/s]")})
    assert [axes.get_ylabel() for axes in frame.trend.fit.hp(1).plot().axes[::2]] == ["kg", "m/s"]


@pytest.mark.parametrize(
    ("index", "period", "first", "count"),
    [
        (pd.date_range("2020-01-01", periods=300), "1W", "2020-10-19", 7),
        (pd.date_range("1990-04", periods=400, freq="MS"), 12, "2022-01", 12),
        (pd.date_range("2020-01-01 05:00", periods=800, freq="h"), "1D", "2020-02-02", 24),
    ],
)
def test_a_short_season_shows_one_cycle(index, period, first, count):
    fit = pd.Series(walk(len(index)), index).trend.decompose(100, period=period)
    _, residual, cycle = fit.plot().axes
    assert (residual.get_ylabel(), cycle.get_ylabel()) == ("residual", "seasonal\n(one cycle)")
    expected = fit.seasonal.loc[first:].iloc[:count]
    assert list(cycle.lines[0].get_xdata()) == list(expected.index)
    assert_allclose(cycle.lines[0].get_ydata(), expected)


def test_any_other_cycle_is_drawn_by_its_phases():
    fit = pd.Series(walk(303)).trend.decompose(100, period=10)
    cycle = fit.plot().axes[-1]
    assert_allclose(cycle.lines[0].get_xydata(), np.c_[:10, fit.seasonal[:10]], atol=1e-9)


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2000", periods=30, freq="MS"),
        pd.date_range("2000", periods=30, freq="h"),
        pd.date_range("2000", periods=30, freq="B"),
        pd.date_range("2000", periods=30, freq="h", tz="Asia/Tokyo"),
        pd.period_range("2000", periods=30, freq="Q"),
        pd.date_range("2000", periods=40).delete(range(3, 13)),
        pd.date_range("2000", periods=40, tz="Asia/Tokyo").delete(range(3, 13)),
        pd.RangeIndex(1990, 2020, name="year"),
    ],
)
def test_a_trend_lies_on_what_pandas_has_drawn(index):
    series = pd.Series(Y, index)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pandas' own, about periods
        axes = series.plot()
    ticker = axes.xaxis.get_major_formatter()
    series.trend.fit.hp(10).plot(axes)
    assert_allclose(axes.lines[1].get_xydata(), axes.lines[0].get_xydata(), rtol=1e-12)
    assert axes.xaxis.get_major_formatter() is ticker


def test_dates_are_not_drawn_on_an_axis_of_text():
    series = pd.Series(Y, pd.period_range("2000", periods=30, freq="Q").astype(str))
    with pytest.raises(ValueError, match="holds numbers or text, but the fit has dates"):
        series.trend.fit.hp().plot(series.plot())


def test_given_axes_get_only_the_data_and_the_trend():
    figure, axes = plt.subplots()
    fits = pd.Series(Y).trend.decompose(1, period=3), pd.Series(Y).trend.breaks(1)
    assert all(fit.plot(axes) is figure for fit in fits) and plt.get_fignums() == [figure.number]
    for line, values in zip(axes.lines, (Y, fits[0].trend, Y, fits[1].trend), strict=True):
        assert_allclose(line.get_ydata(), values)
    assert axes.lines[1].get_color() != axes.lines[3].get_color()
    assert figure.axes == [axes] and not axes.collections and not axes.patches


def test_several_series_share_given_axes():
    axes = plt.figure().subfigures(1, 2)[0].add_subplot()
    figure = pd.DataFrame({r"$\oops{$": Y, "_b": -Y}).trend.fit.hp(1).plot(ax=axes)
    assert len(axes.legend().texts) == 2
    figure.draw_without_rendering()


PANEL = pd.DataFrame(
    {"a": walk(60), "b": -walk(60)},
    pd.MultiIndex.from_product([["x", "y"], range(30)], names=["id", "t"]),
)


@pytest.mark.parametrize(
    ("series", "titles"),
    [
        ("y", ["y, a", "y, b"]),
        ("b", ["x, b", "y, b"]),
        (("y", "a"), ["y, a"]),
        ({"column": "b", "id": "x"}, ["x, b"]),
        ([("y", "b"), ("x", "a")], ["y, b", "x, a"]),
        (pd.Index(["y"]), ["y, a", "y, b"]),
    ],
)
def test_series_are_picked_by_label(series, titles):
    tops = PANEL.trend.fit.l1(1).plot(series=series).axes[::2]
    assert [axes.get_title() for axes in tops] == titles
    for axes, title in zip(tops, titles, strict=True):
        key, column = title.split(", ")
        assert_allclose(axes.lines[0].get_ydata(), PANEL.loc[key, column])


def test_a_lone_series_is_picked_by_its_name():
    assert pd.Series(Y, name="y").trend.fit.hp(1).plot(series="y").axes[0].get_title() == "y"


@pytest.fixture
def cube():
    coords = {
        "time": pd.date_range("2000", periods=30, freq="YS"),
        "lon": ("lon", [20.0, 0, 10, 30], {"units": "degrees_east"}),
        "lat": np.float32([0.3, 0.2, 0.1]),
    }
    return xr.DataArray(walk(360).reshape(30, 4, 3), coords, name="tas", attrs={"units": "K"})


def test_a_cell_is_picked_by_its_nearest_coordinates(cube):
    top, _ = cube.trend.fit.l1(1).plot(series={"lat": 0.1, "lon": 12}).axes
    assert (top.get_title(), top.get_ylabel()) == ("lon 10, lat 0.1", "tas [K]")
    assert_allclose(top.lines[0].get_ydata(), cube[:, 2, 2])


@pytest.mark.parametrize(
    ("options", "error", "text"),
    [
        ({"series": {"lon": 90}}, KeyError, "no series has the label.*series={'lon': 20.0"),
        ({"series": {"height": 0}}, KeyError, "no series has the label"),
        ({"series": "rain"}, KeyError, "no series has the label 'rain'"),
        ({"series": []}, ValueError, "series= is empty"),
        (
            {"ax": plt.Figure().add_subplot()},
            ValueError,
            "12 series are too many for one axes.*series=",
        ),
        ({"ax": "tas"}, TypeError, "one matplotlib Axes, not a str.*series="),
    ],
)
def test_bad_choices(cube, options, error, text):
    with pytest.raises(error, match=text):
        cube.trend.fit.l1(1).plot(**options)
    assert not plt.get_fignums()


@pytest.mark.parametrize("lazy", [False, True])
def test_a_cube_gets_maps_of_its_slopes_and_breaks(cube, lazy):
    cube[:, 0, 0] = np.nan
    fit = (cube.chunk(lon=2) if lazy else cube).trend.breaks(1, kind="slope", per="1Y")
    slopes, slope_bar, dates, _ = fit.plot().axes[-4:]
    expected = fit.summary().compute().sortby(["lat", "lon"]).transpose("lat", "lon")
    drawn = [axes.collections[0].get_array().filled(np.nan) for axes in (slopes, dates)]
    assert_allclose(drawn[0], expected["slope"])
    assert_allclose(drawn[1], date2num(expected["break_time"]))
    assert (slopes.get_xlabel(), slopes.get_ylabel()) == ("lon [degrees_east]", "lat")
    assert slope_bar.get_ylabel() == "K per year"


def test_cells_with_names_get_no_map(cube):
    figure = cube.assign_coords(lat=list("abc")).trend.fit.hp(1).plot()
    assert len(figure.axes) == 12 and not any(axes.collections for axes in figure.axes)


def test_a_surface_is_picked_and_drawn_on_given_axes(cube):
    fit, axes = cube[:3].trend.fit.spatial(1), plt.figure().add_subplot()
    assert fit.plot(series="2001").get_suptitle() == "2001-01-01"
    assert fit.plot(axes, {"time": "2002-01-01"}) is axes.figure
    assert_allclose(axes.collections[0].get_array(), fit.trend[2].sortby(["lon", "lat"]))
    with pytest.raises(ValueError, match="names 2 grids"):
        fit.plot(series=["2000", "2001"])


def test_the_rows_of_a_plain_table_run_down_its_map():
    assert pd.DataFrame(Y.reshape(5, 6)).trend.fit.spatial(1).plot().axes[0].yaxis_inverted()


def test_without_matplotlib_the_error_says_to_install_it(monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(ImportError, match="pip install matplotlib"):
        patch.setitem(sys.modules, "matplotlib.pyplot", None)
        pd.Series(Y).trend.fit.l1(1).plot()


@pytest.mark.parametrize("lazy", [False, True])
def test_a_picked_series_with_no_data_is_left_out(cube, lazy):
    cube[:, 0, 0] = np.nan
    fit = (cube.chunk(lon=2) if lazy else cube).trend.fit.hp(1)
    assert len(fit.plot(series={"lon": 20}).axes) == 2 * 2
    with pytest.raises(ValueError, match="nothing to plot: no series labelled"):
        fit.plot(series={"lon": 20, "lat": 0.3})


def test_the_maps_of_a_dataset_are_of_one_named_variable():
    cube = xr.DataArray(walk(900).reshape(30, 5, 6), dims=("time", "y", "x"))
    fit = xr.Dataset({"t": cube, "p": -cube}).trend.fit.hp(1)
    for series, name in ((None, "t"), ("p", "p")):
        titles = [axes.get_title() for axes in fit.plot(series=series).axes if axes.get_title()]
        assert [title[0] for title in titles] == [name] * 4


def test_knots_are_counted_only_if_there_are_some():
    assert len(pd.DataFrame(walk(240).reshape(30, 8)).trend.fit.linear().plot().axes) == 12


def test_a_constant_is_visible_under_a_logarithm():
    bottom, top = pd.Series([3.0] * 50).trend.fit.l1(1, log=True).plot().axes[0].get_ylim()
    assert bottom < 2.99 < 3.01 < top


def test_a_grid_of_one_row_has_a_height():
    row = xr.DataArray([Y], dims=("y", "x"))
    assert row.trend.fit.spatial(1).plot().axes[0].get_ylim() == (-0.5, 0.5)
