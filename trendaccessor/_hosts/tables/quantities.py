"""Columns of numbers with units, such as 1 kg or 1.2K, which pass through as labels do."""

import re

import pandas as pd

from trendaccessor._hosts.text import spread_sample
from trendaccessor._notices import first_few

_QUANTITY = re.compile(
    r"[-+\u2212]?(?P<money>[$\u20ac\u00a3\u00a5]|(?:USD|EUR|GBP|CHF|JPY) )?-?"
    r"\d+(?:,\d{3})*(?P<decimals>[.,]\d+)?(?P<space>\s?)(?P<unit>(?:[^\W\d]|\u00b0)\S{0,11})?"
)
_UNIT = re.compile(
    r"([kmcn\u00b5\u03bcu][gmls]|k?m[23\u00b2\u00b3]|[kmgt](wh?|b|ib|hz|pa|j)|hpa|mph|ppm|ppb|lbs?"
    r"|oz|ft|mi|min|sec|hz|kcal|bps?|bn|mn|mio|usd|eur|gbp|chf|jpy|\u00b0[cf]?|[gm](?=/))(/\w+)?",
    re.IGNORECASE,
)
# These also end ids, such as 12B, so they need more evidence.
_SPACED, _WITH_DECIMALS = set("gmlsht"), set("kKmMBGTgslLhtWVCF")


def _holds_quantities(sample: list[str]) -> bool:
    # A few values that repeat, such as doses, are labels.
    if len(set(sample)) < min(max(len(sample) // 2 + 1, 2), 6):
        return False
    found = [match for text in sample if (match := _QUANTITY.fullmatch(text))]
    marked = [match for match in found if match["unit"] or match["money"]]
    decimals = any(match["decimals"] for match in marked)
    one_word = len({(match["space"], match["unit"]) for match in marked}) == 1

    def is_measure(match: re.Match[str]) -> bool:
        unit = match["unit"]
        if match["money"] or _UNIT.fullmatch(unit) or (decimals and unit in _WITH_DECIMALS):
            return True
        return bool(match["space"]) and (unit in _SPACED or (decimals and one_word))

    measures = sum(map(is_measure, marked))
    return measures > 0 and 4 * (measures + len(found) - len(marked)) >= 3 * len(sample)


def unfitted_quantities(frame: pd.DataFrame, places: set[int]) -> list[str]:
    """A note if some of the columns at these places are measurements written as text."""
    dtypes, found = frame.dtypes.tolist(), []
    for place in sorted(places):
        if dtypes[place].kind in "OU" and not isinstance(dtypes[place], pd.CategoricalDtype):
            sample = spread_sample(frame.iloc[:, place])
            if _holds_quantities(sample):
                example = next((text for text in sample if not text[-1].isdigit()), sample[0])
                found.append(f"{frame.columns[place]!r} (such as {example!r})")
    if not found:
        return []
    listed = first_few(found)
    return [
        f"Numbers with units or suffixes were passed through unfitted, in column {listed}; convert "
        "them with converters= in read_csv, or if they are labels give them the dtype 'category'."
    ]
