"""A method's keywords: the shared ones are spelt out, and a wrong one gets a suggestion."""

import functools
import inspect
from collections.abc import Callable
from typing import TypeVar, cast, get_args

from trendaccessor import _checks
from trendaccessor._accessor.options import DEFAULTS, DOCS

_Method = TypeVar("_Method", bound=Callable[..., object])

_KEYWORDS: dict[str, frozenset[str]] = {}  # by method
# What other libraries call our options, where the spelling gives no hint.
_SYNONYMS = {
    **dict.fromkeys(("lambda_", "lmbda", "smoothing", "penalty"), "lam"),
    **dict.fromkeys(("group", "groups", "groupby"), "by"),
    **dict.fromkeys(("season", "seasonal", "seasonality"), "period"),
    **dict.fromkeys(("n_jobs", "threads"), "workers"),
    **dict.fromkeys(("x", "t", "on", "dates"), "time"),
    **dict.fromkeys(("exog", "covariates"), "regressors"),
    "w": "weights",
    "degree": "order",
    "n_bkps": "n_breaks",
}


def public_method(method: _Method) -> _Method:
    """Refuse unknown keywords, and list those of `**options: Unpack[...]` for `help`."""
    signature, doc = inspect.signature(method), inspect.cleandoc(method.__doc__ or "")
    *own, last = signature.parameters.values()
    if last.kind is last.VAR_KEYWORD:
        hints = get_args(last.annotation)[0].__annotations__
        shared = [
            last.replace(
                name=name,
                kind=last.KEYWORD_ONLY,
                default=DEFAULTS.get(name),
                annotation=hints[name],
            )
            for name in DOCS
            if name in hints
        ]
        signature = signature.replace(parameters=own + shared)
        entries = "".join(map(_entry, shared))
        doc = doc.replace("\nReturns\n---", f"{entries}\nReturns\n---")
    known = _KEYWORDS[method.__name__] = frozenset(signature.parameters) - {"self"}

    @functools.wraps(method)
    def checked(*args: object, **options: object) -> object:
        if not known.issuperset(options):
            raise TypeError(_refusal(method.__name__, next(k for k in options if k not in known)))
        return method(*args, **options)

    # The docstring gives the types, whose full names would bury it in `help`.
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    checked.__dict__["__signature__"], checked.__doc__ = inspect.Signature(bare), doc
    return cast(_Method, checked)


def _entry(option: inspect.Parameter) -> str:
    """Its documentation. Choices that differ by method come from its type, a Literal or None."""
    text = DOCS[option.name]
    if "{choices}" in text:
        words = ", ".join(f'"{word}"' for word in get_args(get_args(option.annotation)[0]))
        text = text.replace("choices", words, 1)
    return f"{option.name} : {text}\n"


def _refusal(method: str, given: str) -> str:
    known, name = _KEYWORDS[method], _SYNONYMS.get(given, given)
    start = f"{method}() got an unexpected keyword argument {given!r}"
    others = [other for other, own in _KEYWORDS.items() if name in own]
    if others and name not in known:
        return f"{start}; {name}= is an option of {', '.join(others)}"
    if nearest := _checks.nearest(name, known):
        return f"{start}; did you mean {nearest!r}?"
    return f"{start}; its options are {', '.join(sorted(known))}"
