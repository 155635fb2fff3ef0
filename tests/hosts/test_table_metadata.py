"""A table's class, metadata and units survive, and its masks are honoured."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from signals import walk

import trendaccessor

Y, X = walk(12), np.cos(np.arange(12.0) ** 2)
TREND = pd.Series(Y).trend.l1(1).to_numpy()


class Price(pd.Series):
    _metadata = ["_name", "currency"]  # noqa: RUF012
    _constructor = property(lambda self: Price)
    _constructor_expanddim = property(lambda self: Prices)


class Prices(pd.DataFrame):
    _metadata = ["currency"]  # noqa: RUF012
    _constructor = property(lambda self: Prices)
    _constructor_sliced = property(lambda self: Price)


def results(obj, **options):
    fit = obj.trend.fit.l1(1, **options)
    own = [fit.trend, fit.residual, fit.predict([3]), fit.to_frame()]
    return [*own, obj.trend.path([1, 2], **options).trends, fit.slope()]


# pandas 2.2.0 warns of its own call to any subclass's constructor.
@pytest.mark.filterwarnings("ignore:Passing a .*BlockManager:DeprecationWarning")
@pytest.mark.parametrize(
    ("make", "options"),
    [
        (lambda: Price(Y), {}),
        (lambda: Prices({"y": Y}), {}),
        (lambda: Prices({"k": ["a", "b"] * 6, "y": Y, "z": X.astype("f4")}), {"by": "k"}),
        (lambda: Prices([Y, X]).assign(name=["a", "b"]), {"axis": 1}),
    ],
    ids=["series", "frame", "by", "across"],
)
def test_every_result_keeps_the_class_its_metadata_and_an_array_in_attrs(make, options):
    obj = make()
    obj.currency, obj.attrs["range"] = "EUR", np.array([0, 1])
    *kept, slope = results(obj, **options)
    for out in (*kept, slope):
        assert (type(out), out.currency) == (Price if out.ndim == 1 else Prices, "EUR")
    assert [out.attrs["range"].tolist() for out in kept] == [[0, 1]] * len(kept)
    assert (slope.attrs, list(obj.attrs)) == ({}, ["range"])


def test_a_subclass_that_pandas_cannot_rebuild_is_said_to_be_dropped():
    class Bare(pd.DataFrame):
        pass

    with pytest.warns(UserWarning, match="drops the subclass Bare.*_constructor"):
        assert_allclose(Bare({"y": Y}).trend.l1(1)["y"], TREND)


@pytest.mark.parametrize("options", [{}, {"axis": 1}])
def test_a_geodataframe_keeps_its_geometry(options):
    geopandas = pytest.importorskip("geopandas")
    frame = pd.DataFrame([Y] * 12 if options else np.c_[Y, Y])
    frame["site"] = geopandas.points_from_xy(X, Y)
    frame = geopandas.GeoDataFrame(frame, geometry="site", crs=4326)
    trend, residual, *_, slope = results(frame, **options)
    assert_allclose(trend.iloc[0, :12].tolist() if options else trend[0], TREND)
    for out in (trend, residual, slope):
        assert (out.crs, out.geometry.name) == (frame.crs, "site")
        assert_array_equal(out.geometry.x, X)


def test_pint_units_survive():
    pytest.importorskip("pint_pandas")
    heat, length = (
        pd.Series(Y, dtype="pint[degC]"),
        pd.Series([1, None, 3] * 4, dtype="pint[m][Int64]"),
    )
    fit = heat.trend.fit.l1(1)
    assert_allclose(fit.trend.pint.m_as("degC").astype(float), TREND)
    assert_allclose((fit.trend + fit.residual).pint.m_as("degC").astype(float), Y)
    units = [str(dtype.units) for dtype in fit.to_frame().dtypes]
    assert units == ["degree_Celsius", "degree_Celsius", "delta_degree_Celsius"]
    assert fit.to_dataset()["trend"].attrs == {"units": "degree_Celsius"}
    assert (
        heat.trend.path([1]).trends[1].pint.units == fit.predict([3]).pint.units == heat.pint.units
    )

    frame = pd.DataFrame({"heat": heat, "plain": X, "k": "a", "length": length})
    fit = frame.trend.fit.l1(1, by="k")
    expected = pd.Series([1, None, 3] * 4).trend.l1(1)
    assert_allclose(fit.trend["length"].pint.m_as("cm").astype(float), 100 * expected)
    assert fit.to_dataset()["units"].values.tolist() == ["degree_Celsius", "", "meter"]

    across = pd.DataFrame({2000: length, 2001: length, 2002: length}).trend.fit.l1(1, axis=1)
    assert across.trend[2001].pint.units == across.predict([2005])[2005].pint.units == "meter"
    with pytest.raises(ValueError, match="different units"):
        frame.trend.l1(1, axis=1)


GAP = np.arange(12) == 4
MASKED = np.ma.array(np.where(GAP, -999, X), mask=GAP)


@pytest.mark.parametrize(
    "regressors",
    [
        MASKED,
        MASKED[:, None],
        list(MASKED),
        list(MASKED[:, None]),
        {"x": MASKED},
        pd.array(MASKED.filled(np.nan), "Float64"),
        pd.DataFrame({"x": MASKED}).astype("Float64"),
    ],
    ids=["array", "column", "list", "rows", "dict", "nullable", "frame"],
)
def test_a_masked_regressor_leaves_its_row_out(regressors):
    series = pd.Series(np.arange(12) + 2 * X + 50 * GAP)
    assert_allclose(series.trend.decompose(1, regressors=regressors).coefficients, 2)


@pytest.mark.parametrize(
    "form", [lambda w: w, list, lambda w: w[:, None], lambda w: list(w[:, None])]
)
@pytest.mark.parametrize("dtype", [bool, int, float])
def test_a_masked_weight_leaves_its_row_out(form, dtype):
    weights = form(np.ma.array(np.ones(12, dtype), mask=GAP))
    out = pd.DataFrame({"y": np.arange(12) + 50 * GAP}).trend.l1(1, weights=weights)
    assert_allclose(out["y"], np.arange(12), atol=1e-9)


@pytest.mark.parametrize("label", [1, 0.5, ("a", "x"), pd.Timestamp("2000")], ids=str)
@pytest.mark.parametrize("listed", [True, False])
def test_a_regressor_is_named_by_any_column_label(label, listed):
    columns = pd.Index(["y", label], tupleize_cols=False)
    frame = pd.DataFrame(np.c_[np.arange(12) + 2 * X, X], columns=columns)
    for obj in (frame, frame.groupby(np.zeros(12))["y"]):
        fit = trendaccessor.trend(obj).decompose(1, regressors=[label] if listed else label)
        assert_allclose(np.ravel(fit.coefficients), [2], atol=1e-6)
        assert_allclose(pd.DataFrame(fit.residual)["y"], 0, atol=1e-6)


def test_a_list_of_values_is_not_a_list_of_columns():
    frame = pd.DataFrame(np.outer([0, 1] * 6, [1.0, 2, 3]))
    found = frame.trend.decompose(1, regressors=[0, 1] * 6).coefficients
    assert_allclose(found["x0"], [1, 2, 3], atol=1e-6)
