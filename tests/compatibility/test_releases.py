"""A program written against a release's public interface works in every later release."""

import copy
import functools
import inspect

import pytest
from compatibility import describe, program, record

import trendaccessor

RECORDS = {path.stem: record.read(path) for path in sorted(record.RELEASES.glob("*.json"))}
STEPS = program.CALLS | program.STREAMS
FIRST = "2a88554"
MAY_GROW = ("knots", "segments", "to_frame", "to_dataset")  # by more columns or variables


def breaches(old, new):
    """How the new parameters would break a call that was written for the old."""
    if "attribute" in (old, new):
        return [] if old == new else ["changed between attribute and method"]
    names = {name for name, *_ in old}
    found = [f"{p} is gone or changed" for p in old if p not in new]
    was, now = ([name for name, kind, *_ in own if "POSITIONAL" in kind] for own in (old, new))
    found += [f"the order {was} became {now}"] * (now[: len(was)] != was)
    added = [p for p in new if p[0] not in names and not p[1].startswith("VAR_")]
    return found + [f"{p[0]} is new and has no default" for p in added if len(p) == 2]


def differences(old, new, tolerance, where=(), size=1.0):
    """Where a result departs from its record. It may have gained members."""
    if isinstance(old, dict) and isinstance(new, dict):
        if where[-1:] == ("columns",):
            kept = [key for key in new if key in old or where[-2] not in MAY_GROW]
            if kept != list(old):
                yield f"{where}: {list(old)} became {list(new)}"
        for key in old:
            if key in new:
                yield from differences(old[key], new[key], tolerance, (*where, key))
            else:
                yield f"{where}: {key} is gone"
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        size = max([1.0, *(abs(each) for each in old if isinstance(each, float))])
        for k, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, tolerance, (*where, k), size)
    elif isinstance(old, float) and isinstance(new, float):
        if abs(new - old) > (tolerance or program.EXACT) * size:
            yield f"{where}: {old} became {new}"
    elif type(old) is not type(new) or old != new:
        yield f"{where}: {old} became {new}"


@functools.cache
def run(name):
    """The call's outcome, and each (function, parameter) that it gave other than the default."""
    used = set()

    def use(label, function, /, *args, **options):
        result, signature = function(*args, **options), inspect.signature(function)
        for key, value in signature.bind(*args, **options).arguments.items():
            if repr(value) != repr(signature.parameters[key].default):
                used.add((label, key))
        used.add((label, None))
        return result

    return describe.outcome(name, use), used


@pytest.mark.parametrize("release", RECORDS)
def test_signatures_have_only_grown(release):
    now = describe.signatures()
    found = {
        name: breaches(old, now[name]) if name in now else ["is gone"]
        for name, old in RECORDS[release]["signatures"].items()
    }
    assert {name: own for name, own in found.items() if own} == {}


def test_a_convergence_warning_is_a_user_warning():
    assert issubclass(trendaccessor.ConvergenceWarning, UserWarning)


@pytest.mark.parametrize(
    ("release", "name"),
    [(release, name) for release in RECORDS for name in RECORDS[release]["calls"]],
)
def test_a_call_gives_what_it_gave(release, name):
    old, new = RECORDS[release]["calls"][name], run(name)[0]
    assert list(differences(old, new, STEPS[name].tolerance)) == []


def test_the_program_uses_every_public_function_and_parameter():
    wanted = {
        (label, key)
        for label, own in describe.signatures().items()
        if own != "attribute"
        for key in (None, *(name for name, *_ in own))
    }
    assert wanted - set().union(*(run(name)[1] for name in STEPS)) == set()


# The checks themselves


def test_a_record_is_not_written_twice(tmp_path):
    path = tmp_path / "release.json"
    path.write_text("kept")
    with pytest.raises(SystemExit, match="never changes"):
        record.write(path)
    assert path.read_text() == "kept"


@pytest.mark.parametrize(
    ("changed", "breaks"),
    [
        (lambda a, b=1, new=0, *, newer=0, c=2: None, False),
        (lambda a, b=1: None, True),
        (lambda a, b=1, *, c=3: None, True),
        (lambda a, *, b=1, c=2: None, True),
        (lambda a, new=0, b=1, *, c=2: None, True),
        (lambda a, b=1, *, c=2, new: None, True),
    ],
)
def test_only_an_optional_parameter_may_be_added(changed, breaks):
    old = describe.parameters(lambda a, b=1, *, c=2: None)
    assert bool(breaches(old, describe.parameters(changed))) == breaks


@pytest.mark.parametrize(
    ("change", "breaks"),
    [
        (lambda fit: fit.update(new="float"), False),
        (lambda fit: fit["knots"]["columns"].update(new=["float64"]), False),
        (lambda fit: fit["trend"]["columns"].update(new=["float64"]), True),
        (lambda fit: fit["knots"]["columns"].popitem(), True),
        (lambda fit: fit.pop("predict"), True),
        (lambda fit: (x := fit["trend"]["columns"]["'a'"][1]).append(x.pop() + 1e-7), True),
    ],
)
def test_only_members_and_columns_of_tables_may_be_added(change, breaks):
    old = RECORDS[FIRST]["calls"]["l1 of frame"][".trend.fit"]["Fit"]
    new = copy.deepcopy(old)
    change(new)
    assert bool(list(differences(old, new, program.EXACT))) == breaks
