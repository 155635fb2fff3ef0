"""From the option that says how strong a penalty is, to the rule that gives each series' lam."""

from collections.abc import Callable
from dataclasses import dataclass

from trendaccessor import _checks
from trendaccessor._core.inputs import SeriesInput
from trendaccessor._core.types import PerSeries
from trendaccessor._hosts.base import Host
from trendaccessor._models.base import Model
from trendaccessor._selection.criterion import Criterion
from trendaccessor._selection.prediction import Prediction
from trendaccessor._selection.rules import Fixed, LamRule
from trendaccessor._selection.targets import Budget, MaxKnots, Ratio

TARGETS: dict[str, Callable[[SeriesInput], LamRule]] = {
    "lam_ratio": Ratio,
    "max_knots": MaxKnots,
    "budget": Budget,
}


@dataclass(frozen=True, slots=True)
class LamOption:
    """lam, or the one option that was given in its place."""

    name: str
    value: PerSeries | str

    def rules(self, host: Host, model: Model) -> list[LamRule]:
        """One for each of the host's fields."""
        name, value = self.name, self.value
        if name in TARGETS:
            refuse_look_ahead(model, "lam", "give lam as a number")
            return [TARGETS[name](each) for each in host.per_series(value, name)]
        if isinstance(value, str):
            criterion = _checks.choice(name, value, model.criteria, "a number")
            if criterion == "reml" and not model.loss.is_squared:
                raise ValueError(f"{name}='reml' needs loss='squared'; use 'cv', 'gcv' or 'bic'")
            refuse_look_ahead(model, f"{name}={value!r}", f"give {name} as a number")
            return [Prediction() if criterion == "cv" else Criterion(criterion)] * len(host.fields)
        return [Fixed(each) for each in host.per_series(value, name)]


def lam_or_target(lam: PerSeries | str | None, target: LamOption | None = None) -> LamOption:
    """By default, lam="cv"."""
    if lam is None or (isinstance(lam, str) and lam == "cv"):
        return target or LamOption("lam", "cv")
    if target is not None:
        _checks.at_most_one(lam=lam, **{target.name: target.value})
    return LamOption("lam", lam)


def refuse_look_ahead(model: Model, what: str, remedy: str) -> None:
    if model.window:
        raise ValueError(
            f"{what} would be estimated from all the values, so one_sided=True would look ahead; "
            f"{remedy}"
        )
