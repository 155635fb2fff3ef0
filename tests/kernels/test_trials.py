"""The uncertified trials of lam="cv" against certified fits at the same lams."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from signals import noise, walk

from trendaccessor._core.batch import Batch
from trendaccessor._models.l1 import ActiveSet, TautString
from trendaccessor._models.seasons import Seasons
from trendaccessor._models.smoothers import Smoother
from trendaccessor._selection.noise import with_noise

N = 400
MODELS = [Smoother(name="whittaker"), ActiveSet(name="l1"), TautString(name="tv", order=1)]


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)
@pytest.mark.parametrize("rows", ["plain", "ragged", "wide weights"])
def test_a_trial_is_the_fit(model, rows):
    rng, y = np.random.default_rng(0), (walk(N) / 3 + noise(N, 1))[None]
    batch = Batch(y, np.array([0, N], np.intp))
    if rows != "plain":
        y[:, rng.random(N) < 0.2] = np.nan
        weights = 10 ** rng.uniform(-1 if rows == "ragged" else -9, 1, y.shape)
        batch = replace(batch, weights=weights, positions=rng.uniform(0.2, 3, N).cumsum())
    batch = with_noise(model, batch, Seasons())
    lams = np.geomspace(1e10 if model is MODELS[0] else 1e4, 3, 11)[None, None]
    risks = model.risks(batch, lams)
    judged = np.flatnonzero(~np.isnan(risks.misfit[0, 0]))
    assert len(judged) >= 9
    for k in judged:
        fit = model.solve(batch, lams[..., k], True)
        misfit = np.nansum(batch.observed_weights() * (batch.noise.target - fit.trend) ** 2)
        assert_allclose(risks.misfit[..., k], misfit, rtol=1e-7)
        assert_allclose(risks.dof[..., k], fit.diagnostics.dof, rtol=1e-7)
