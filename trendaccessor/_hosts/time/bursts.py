"""Times that come in pairs or bursts, whose typical step says nothing of their real spacing."""

import numpy as np

from trendaccessor._hosts.time.ruler import Ruler

# A gap of so many typical steps, after at least this share of the times. The nights between
# trading hours and the winters between growing seasons are rarer or shorter.
_LIMITS = ((30, 0.2), (300, 0.04))
_LEAST_BURSTS = 3


def bursts(ruler: Ruler) -> list[str]:
    """A note if some group's typical step lies within its bursts."""
    positions, offsets = ruler.positions, ruler.offsets
    if positions is None or (len(offsets) == 2 and positions.item(-1) < 4 * len(positions)):
        return []
    steps = np.diff(positions)  # which are not positive where a group starts
    rows = np.flatnonzero(steps > 0)
    steps, counts = steps[rows], np.diff(np.searchsorted(rows, offsets))
    for gap, share in _LIMITS:
        ends = np.flatnonzero((steps[1:] > gap) & (steps[:-1] < 3)) + 1
        found = np.diff(np.searchsorted(rows[ends], offsets))
        if len(groups := np.flatnonzero(found >= np.maximum(share * counts, _LEAST_BURSTS))):
            usual = np.median(steps[ends[found[: groups[0]].sum() :][: found[groups[0]]]])
            return [
                f"The times come in bursts, so the typical step that lam and slopes refer to is "
                f"only {ruler.units()[groups[0]]}, while the bursts lie {usual:,.0f} such steps "
                "apart; pass the step that you mean as unit=."
            ]
    return []
