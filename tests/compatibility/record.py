"""Record what a release does, once, when it is made.

    PYTHONPATH=BUILT_RELEASE:tests python -P tests/compatibility/record.py COMMIT

A record is a promise to that release's users. If a test of it fails, mend the library.

The file is JSON with an entry on each line. To keep it small, a list or dict that occurs more than
once is stored in "shared", and stands elsewhere as "#" and its number there.
"""

import json
import math
import sys
from collections import Counter
from pathlib import Path

from compatibility import describe, program

import trendaccessor

RELEASES = Path(__file__).parent / "releases"


def text(node):
    return json.dumps(node, separators=(",", ":"), allow_nan=False)


def mapped(function, node):
    if isinstance(node, dict):
        return {key: function(each) for key, each in node.items()}
    return [function(each) for each in node] if isinstance(node, list) else node


def rounded(node, tolerance):
    """To a hundredth of the tolerance."""
    if isinstance(node, float):
        return round(node, 2 - math.floor(math.log10(tolerance or program.EXACT))) + 0.0
    return mapped(lambda each: rounded(each, tolerance), node)


def packed(sections):
    counts, numbers, shared = Counter(), {}, []

    def count(node):
        counts[text(node)] += 1
        if counts[text(node)] == 1:
            mapped(count, node)

    def pack(node):
        key = text(node)
        if not isinstance(node, list | dict) or counts[key] == 1 or len(key) < 8:
            return mapped(pack, node)
        if key not in numbers:
            shared.append(mapped(pack, node))
            numbers[key] = len(shared) - 1
        return f"#{numbers[key]}"

    count(sections)
    sections = {name: mapped(pack, section) for name, section in sections.items()}
    return sections | {"shared": dict(enumerate(shared))}


def read(path):
    record = json.loads(path.read_text("utf-8"))
    shared = record.pop("shared")

    def unpack(node):
        is_shared = isinstance(node, str) and node.startswith("#")
        return mapped(unpack, shared[node[1:]] if is_shared else node)

    return unpack(record)


def write(path):
    if path.exists():
        sys.exit(f"{path.name} exists, and a release's record never changes; mend the library")
    steps = program.CALLS | program.STREAMS
    calls = {name: rounded(describe.outcome(name), step.tolerance) for name, step in steps.items()}
    blocks = [
        f'"{name}":{{\n' + ",\n".join(f'"{key}":{text(own)}' for key, own in section.items())
        for name, section in packed({"signatures": describe.signatures(), "calls": calls}).items()
    ]
    path.write_text("{" + "\n},\n".join(blocks) + "\n}}\n", "utf-8")
    print(f"recorded {len(calls)} calls of {trendaccessor.__file__} in {path}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    write(RELEASES / f"{sys.argv[1]}.json")
