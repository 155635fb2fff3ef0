"""The rules of _kernels/ that the compiler does not hold: who uses whom, and who owns a buffer."""

import re
from collections import Counter
from importlib import import_module
from pathlib import Path

import pytest

import trendaccessor

ROOT = Path(__file__).parents[2] / "_kernels"
MODULES = sorted(path.name for path in ROOT.iterdir() if path.is_dir())
SHARED = {"core", "algebra"}
CALLS = {"plq": "tv", "tuning": "l1"}  # Beyond the shared modules, these are the only cimports.
MARKERS = {"CALLER_SLOT", "WRAPPER_SLOT", "CALLEE_SLOT", "FIRST_METHOD_SLOT", "N_SLOTS"}


def code_of(path):
    return re.sub(r'(?s)""".*?"""|#[^\n]*', "", path.read_text("utf-8"))


def sources_of(module):
    paths = [path for path in (ROOT / module).iterdir() if path.suffix in (".pyx", ".pxd", ".pxi")]
    return {path.name: code_of(path) for path in paths}


def includes(code):
    return re.findall(r'(?m)^include "(.+)"', code)


def slot_numbers(module):
    """The members of the module's enums that mention a marker, with their values."""
    known = {} if module == "core" else slot_numbers("core")
    slots = {}
    for code in sources_of(module).values():
        for body in re.findall(r"(?m)^cdef enum\b.*\n((?:    .*\n)+)", code):
            if not MARKERS & set(re.findall(r"\w+", body)):
                continue
            number = -1
            for line in filter(str.strip, body.splitlines()):
                name, _, value = (part.strip() for part in line.replace("<int>", "").partition("="))
                terms = [term.strip() for term in value.split("+")] if value else [number + 1]
                number = sum(int((known | slots).get(term, term)) for term in terms)
                slots[name] = number
    return slots


def slot_users(module):
    """For each slot, the files that reserve it or that read its buffer from the workspace."""
    use = r"(?:\breserve(?:_doubles)?\(\s*&?\w+,\s*|\bwork\.(?:data|size)\[)(?:<\w+>)?(\w+)"
    users = {}
    for name, code in sources_of(module).items():
        if not name.startswith("workspace."):
            for slot in re.findall(use, code):
                users.setdefault(slot, set()).add(name)
    return users


@pytest.mark.parametrize("module", MODULES)
def test_a_folder_is_one_module_with_a_stub(module):
    sources = sources_of(module)
    included = Counter(name for code in sources.values() for name in includes(code))
    assert included == Counter(sources.keys() - {"module.pyx", "module.pxd"})
    import_module(f"trendaccessor._kernels.{module}")
    assert (Path(trendaccessor.__file__).parent / "_kernels" / f"{module}.pyi").exists()


@pytest.mark.parametrize("module", MODULES)
def test_a_module_cimports_only_what_it_may(module):
    allowed = {"core": set(), "algebra": {"core"}}.get(module, SHARED | {CALLS.get(module)})
    code = "".join(sources_of(module).values())
    used = re.findall(r"trendaccessor\._kernels\.(\w+) cimport", code)
    assert set(used) <= allowed
    # setup.py finds what a module depends on by this one form of cimport.
    assert len(used) == len(re.findall(r"(?m)^(?:from|cimport) +(?:trendaccessor|\.)", code))


@pytest.mark.parametrize("module", MODULES)
def test_a_file_uses_only_the_files_before_it(module):
    sources = sources_of(module)
    files = includes(sources["module.pyx"])
    definition = r"(?m)^cdef (?:(?:class|struct|enum) (?=\w)|[^\n(=:]*?(?=\w+\())(\w+)"
    home = {name: file for file in files for name in re.findall(definition, sources[file])}
    for k, file in enumerate(files):
        code = re.sub(r"(?m)^    cdef .* \w+\((?=\s*self)", "", sources[file])  # methods
        for name in home.keys() & re.findall(r"(?<![.\w])(?:[a-z_]\w*(?=\()|[A-Z]\w+)", code):
            assert home[name] in files[: k + 1], f"{file} uses {name} of {home[name]}"


@pytest.mark.parametrize("module", MODULES)
def test_each_slot_has_one_owner(module):
    users = slot_users(module)
    assert users.keys() == slot_numbers(module).keys() - MARKERS
    assert {slot: files for slot, files in users.items() if len(files) > 1} == {}


@pytest.mark.parametrize("module", [module for module in MODULES if module != "core"])
def test_slots_are_distinct_and_fit_the_workspace(module):
    core, numbers = slot_numbers("core"), list(slot_numbers(module).values())
    allowed = set(range(core["FIRST_METHOD_SLOT"], core["N_SLOTS"]))
    if module == "tuning":
        allowed.add(core["CALLER_SLOT"])
    if module == "newton":
        allowed.add(core["WRAPPER_SLOT"])
    if module in CALLS.values():
        allowed.add(core["CALLEE_SLOT"])
    assert len(set(numbers)) == len(numbers)
    # Every method calls algebra/, so no number is free for it.
    assert set(numbers) <= (set() if module == "algebra" else allowed)


def slots_reached(module, names):
    """The slots in these top-level definitions, and in all of the module's that they name."""
    blocks = re.split(r"(?m)^(?=\S)(?!\))", "".join(sources_of(module).values()))
    heads = [re.match(r"cdef (?:class (\w+)|[^\n(]*?(\w+)\()", block) for block in blocks]
    words = {}
    for head, block in zip(heads, blocks, strict=True):
        if head:
            words.setdefault(head[1] or head[2], set()).update(re.findall(r"\w+", block))
    reached, pending = set(), set(names)
    while pending:
        reached |= pending
        pending = set().union(*(words.get(name, ()) for name in pending)) - reached
    return {number for slot, number in slot_numbers(module).items() if slot in reached}


@pytest.mark.parametrize("module", CALLS.values())
def test_what_another_module_calls_takes_only_the_callee_slot(module):
    offered = re.findall(r"(?m)^cdef [^\n(]*?(\w+)\(", sources_of(module)["module.pxd"])
    assert slots_reached(module, offered) == {slot_numbers("core")["CALLEE_SLOT"]}


def test_trials_take_only_the_caller_slot():
    assert slots_reached("tuning", ["TrialsJob"]) == {slot_numbers("core")["CALLER_SLOT"]}
