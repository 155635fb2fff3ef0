"""A host that is added by the recipe in docs/architecture.md runs every method."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from signals import walk

from trendaccessor._accessor import Accessor
from trendaccessor._hosts import registry
from trendaccessor._hosts.base import Host
from trendaccessor._hosts.coupled import CoupledHost, GridAxis
from trendaccessor._hosts.field import Field
from trendaccessor._hosts.spec import HostSpec
from trendaccessor._hosts.time.stamps import decode
from trendaccessor._hosts.time.timeline import Timeline


@dataclass(frozen=True)
class Recording:
    """Channels sampled at common times. It derives from no class that the package knows."""

    channels: tuple
    times: pd.Index
    samples: np.ndarray  # (channels, times)


class RecordingHost(Host):
    def __init__(self, obj, request):
        super().__init__(obj, request)
        self.obj = obj
        self.timeline = Timeline(decode(obj.times, "the times", chosen=True), request.unit)
        inputs = request.inputs.map(lambda value, name: np.broadcast_to(value, obj.samples.shape))
        self.fields = [Field(obj.samples, inputs)]

    def detach(self):
        self.fields = [field.copy() for field in self.fields]
        self.timeline.detach()

    def align(self, value, name):
        return [np.array([[value[channel]] for channel in self.obj.channels], float)]

    def label_rows(self, arrays, role):
        return replace(self.obj, samples=arrays[0])

    def label_series(self, arrays, name):
        return dict(zip(self.obj.channels, arrays[0][:, 0].tolist(), strict=True))

    def label_times(self, arrays, times, role):
        return Recording(self.obj.channels, times, arrays[0])

    def stack(self, parts, axis):
        return dict(zip(axis, parts, strict=True))

    def keys(self, field, cells, groups):
        return [("channel", pd.Index(self.obj.channels)[cells])]

    def to_frame(self, components):
        return self.to_dataset(components, {}).to_dataframe()

    def to_dataset(self, components, diagnostics):
        rows = {name: (("channel", "time"), part.samples) for name, part in components.items()}
        return xr.Dataset(rows, attrs=diagnostics)


class CoupledRecording(CoupledHost, RecordingHost):
    def width(self, field):
        return len(self.obj.channels)

    def levels_across(self, field):
        return 1

    def label_problems(self, arrays, name):
        return arrays[0][0].item()

    def axes(self):
        return GridAxis("channel", pd.Index(self.obj.channels)), GridAxis("time", self.obj.times, 0)


def coupled(obj, dims, request):
    return CoupledRecording(obj, request)


SPEC = HostSpec(
    "a Recording", (Recording,), RecordingHost, coupled, coupled, {Recording: lambda obj: False}
)

TIMES = pd.Index(np.random.default_rng(0).permutation(40)[:30], dtype=float)
SAMPLES = np.where(np.arange(90) % 11 == 5, np.nan, walk(90)).reshape(3, 30)
RECORDING, FRAME = Recording(tuple("abc"), TIMES, SAMPLES), pd.DataFrame(SAMPLES.T, TIMES, [*"abc"])
WEIGHTS = 1 + np.arange(30) % 3
FITS = {
    "l1": {"lam": {"a": 1, "b": 2, "c": 3}, "polish": True},
    "tv": {"max_knots": 3},
    "hp": {"lam": 10, "boost": 2},
    "whittaker": {},
    "spline": {"lam": 5},
    "robust": {},
    "decompose": {"lam": 2, "period": 3, "regressors": np.cos(np.arange(30))},
    "breaks": {"n_breaks": 1},
    "linear": {},
    "joint": {},
    "spatial": {"lam": 0.5},
}


@pytest.fixture(autouse=True)
def _registered(monkeypatch):
    monkeypatch.setattr(registry, "SPECS", list(registry.SPECS))
    registry.register(SPEC, Accessor)


def test_no_method_is_left_out():
    public = {name for name in dir(Accessor) if not name.startswith("_")}
    assert public == {*FITS, "fit", "path", "lam_max"}


@pytest.mark.parametrize("method", FITS)
def test_each_fit_is_that_of_a_frame(method):
    fit, expected = (
        getattr(obj.trend.fit, method)(weights=WEIGHTS, **FITS[method])
        for obj in (RECORDING, FRAME)
    )
    assert_array_equal(fit.trend.samples, expected.trend.T)
    assert_array_equal(fit.to_dataset()["residual"], expected.residual.T)
    assert_array_equal(pd.Series(fit.lam), expected.lam)
    assert repr(fit) == repr(expected)
    assert fit.plot().axes and len(fit.to_frame()) == SAMPLES.size
    if method != "spatial":
        assert_array_equal(fit.predict([3.5, 50]).samples, expected.predict([3.5, 50]).T)
        assert_array_equal(fit.slope().samples, expected.slope().T)
    for table in ("knots", "segments", "scores"):
        ours, theirs = (pd.DataFrame(getattr(each, table)) for each in (fit, expected))
        ours, theirs = (each.rename(columns={"channel": "column"}) for each in (ours, theirs))
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True, check_names=False)


def test_the_trend_alone_the_path_and_lam_max():
    assert_array_equal(RECORDING.trend.l1(2).samples, FRAME.trend.l1(2).T)
    assert_array_equal(
        RECORDING.trend.path([5, 2]).trends[2].samples, FRAME.trend.path([5, 2]).trends[2].T
    )
    assert RECORDING.trend.lam_max() == FRAME.trend.lam_max().to_dict()
