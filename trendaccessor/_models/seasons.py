"""The seasons of a decomposition, and which of them each series gets."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from trendaccessor._core import calibration
from trendaccessor._core.batch import Batch
from trendaccessor._core.result import Components
from trendaccessor._core.types import Floats, Indices, Signs
from trendaccessor._kernels import core, tuning
from trendaccessor._kernels.plq import FEWEST_CYCLES, Doubt
from trendaccessor._models.statistics import statistics_of


@dataclass(frozen=True, slots=True)
class Bins:
    """Consecutive stretches of time, such as months, over which a cycle is tested."""

    numbers: Floats  # of each row's bin, from 0 or more upwards
    in_cycle: Indices  # for each group; 0 if it cannot show the cycle


@dataclass(frozen=True, slots=True)
class Season:
    """A circle on which each row has a phase. All but the phases are by group."""

    name: Hashable  # the period as it was given
    phases: Floats  # by row, in fitting order
    lengths: Floats  # of the circle; 0 for a group that lacks the season
    steps: Floats  # the period in the units of the positions
    harmonics: Indices  # 0 gives each whole phase an effect of its own
    test: Bins | None = None  # with these, only the series that show the cycle get the season


@dataclass(frozen=True, slots=True)
class Seasons:
    each: tuple[Season, ...] = ()  # from the shortest period to the longest
    l1: float = 0  # the penalties on the effects
    l2: float = 0
    smooth: float = 0

    @property
    def names(self) -> tuple[Hashable, ...]:
        return tuple(season.name for season in self.each)

    @property
    def size(self) -> float:
        """The most coefficients that a series has."""
        sizes = [np.where(s.harmonics > 0, 2.0 * s.harmonics, s.lengths) for s in self.each]
        return np.sum(sizes, axis=0).max(initial=0)

    def doubts(self, batch: Batch) -> Signs:
        """By series and season, where the rows span too few cycles or are too few for the waves."""
        found, out = statistics_of(batch), np.zeros((*batch.shape, len(self.each)), np.int8)
        for k, season in enumerate(self.each):
            few = found.span + 1 < FEWEST_CYCLES * season.steps
            few |= found.points < FEWEST_CYCLES * 2 * season.harmonics
            out[..., k] = Doubt.FEW_CYCLES * (few & (found.points > 0) & (season.lengths > 0))
        return out

    def for_batch(self, batch: Batch, level: float | None = None) -> "Cycles":
        """A series gets a tested season if the chance of that evidence is under the `level`."""
        shape, count = (*batch.shape, len(self.each)), batch.shape[0] * batch.shape[1]
        (lengths, steps, chances), harmonics = np.zeros((3, *shape)), np.zeros(shape, np.intp)
        phases = np.empty((len(self.each), batch.values.shape[1]))
        for k, season in enumerate(self.each):
            if season.test is not None:
                chances[..., k] = chance_of_cycle(batch, season.test)
            shown = chances[..., k] < (level or calibration.FALSE_CYCLE)
            lengths[..., k], harmonics[..., k] = season.lengths * shown, season.harmonics * shown
            steps[..., k], phases[k] = season.steps, season.phases
        flat = count, len(self.each)
        lengths, steps, chances = (each.reshape(flat) for each in (lengths, steps, chances))
        return Cycles(phases, lengths, steps, harmonics.reshape(flat), chances)


@dataclass(frozen=True, slots=True)
class Cycles:
    """The seasons as the kernel takes them. All but the phases are (series, seasons)."""

    phases: Floats  # (seasons, rows)
    lengths: Floats
    steps: Floats
    harmonics: Indices
    chances: Floats  # the p-value of a season's test, or 0

    def slots(self, offsets: Indices) -> Indices:
        """Like the phases: each row's entry in its season's table, or 0 if it has none."""
        sizes = self.lengths * (self.harmonics == 0)
        return core.whole_phases(self.phases, offsets.copy(), sizes)


@dataclass(frozen=True, slots=True)
class CycleTest:
    """Two F tests, of free phases and of a sinusoid. Each array is (columns, groups, 2)."""

    statistic: Floats
    dof_cycle: Floats
    dof_residual: Floats


def chance_of_cycle(batch: Batch, bins: Bins) -> Floats:
    """The p-value of the better of the two tests. Where both F statistics are under 1, it is 2."""
    from scipy.special import fdtrc

    test = CycleTest(np.zeros((*batch.shape, 2)), *np.ones((2, *batch.shape, 2)))
    numbers, in_cycle = bins.numbers.copy(), bins.in_cycle.copy()  # dask may have misaligned them
    batch.quiet().run(tuning.CycleJob(batch, numbers, in_cycle, test))
    chances, high = np.ones(test.statistic.shape), test.statistic > 1
    chances[high] = fdtrc(test.dof_cycle[high], test.dof_residual[high], test.statistic[high])
    return 2 * np.minimum(chances[..., 0], chances[..., 1])


_DOUBTS = {
    Doubt.FEW_CYCLES: (
        "The data do not repeat period={name!r} often enough to tell its season from the trend and "
        "the noise, in {count}; give two periods or more, use fewer harmonics=, or drop the period."
    ),
    Doubt.UNSEEN_ARC: (
        "Too much of period={name!r} is never observed for its harmonics to fix the level, in "
        "{count}, so that season averages zero over the observed rows; harmonics=None fits only "
        "the phases that are seen."
    ),
}


def remark_on_seasons(all_parts: Sequence[Components]) -> str | None:
    """What the call's warning should say, if the data leave some season open."""
    doubts = [parts.doubts for parts in all_parts if parts.doubts is not None]
    texts = []
    for k, name in enumerate(all_parts[0].period_names if doubts else ()):
        found = np.concatenate([each[..., k].ravel() for each in doubts])
        for doubt, text in _DOUBTS.items():
            if count := np.count_nonzero(found == doubt):
                texts.append(text.format(name=name, count=f"{count} of {found.size} series"))
    return " ".join(texts) or None
