"""The options that say how strong a penalty is, and how sharp its knots."""

from typing import Any

from trendaccessor import _checks
from trendaccessor._hosts.base import Host
from trendaccessor._models.base import Model, Tunable
from trendaccessor._models.causal import refuse_look_ahead
from trendaccessor._models.choice import Chosen
from trendaccessor._models.sharpen import Sharpened
from trendaccessor._models.targets import Budget, MaxKnots, Relative

_TARGETS: dict[str, Any] = {"lam_ratio": Relative, "max_knots": MaxKnots, "budget": Budget}


def given_or_chosen(
    host: Host, method: Tunable, lam: Any, name: str = "lam"
) -> tuple[Model, list[Any]]:
    """The model and its lams, for a lam that is numbers or a criterion."""
    if not isinstance(lam, str):
        return method, host.per_series(lam, name)
    criterion = _checks.choice(name, lam, method.criteria)
    refuse_look_ahead(method.window, f"{name}={lam!r}", f"give {name} as a number")
    return Chosen(method, criterion), host.per_series(0, name)


class Strength:
    """Takes its options out of `options`."""

    def __init__(self, lam: Any, options: Any) -> None:
        given = {name: options.pop(name, None) for name in _TARGETS}
        default = lam is None or (isinstance(lam, str) and lam == "cv")
        self.name = _checks.at_most_one(lam=None if default else lam, **given) or "lam"
        self.value = given.get(self.name, "cv" if default else lam)
        self.criterion = None
        if self.name == "lam" and isinstance(self.value, str):
            self.criterion = _checks.choice("lam", self.value, Tunable.criteria)
        self.polish = _checks.flag("polish", options.pop("polish", False))
        self.passes = _checks.whole("reweight", options.pop("reweight", 0), 0)
        self.sharpens = self.polish or self.passes > 0

    def wrap(self, method: Tunable, weighted: Tunable | None = None, window: int = 0) -> Model:
        """`weighted` is the method in a form that takes factors, for sharpening."""
        model: Model = method
        if self.criterion or self.name != "lam":
            refuse_look_ahead(window, "lam", "give lam as a number")
            model = (
                Chosen(method, self.criterion) if self.criterion else _TARGETS[self.name](method)
            )
        if self.sharpens and window:
            raise ValueError("polish and reweight clash with one_sided=True; drop them")
        return (
            Sharpened(model, weighted or method, self.passes, self.polish)
            if self.sharpens
            else model
        )

    def per_series(self, host: Host) -> list[Any]:
        return host.per_series(0 if self.criterion else self.value, self.name)
