"""The corpus: specs with inputs and the results that the language's definition gives them.

Each table of a file in tests/corpus is one spec. Its keys are the fields of `Entry`; a case's are those of `Case`.
Results are the library's: the command adds a final line end, except under `%preserve`.
"""

import re
import tomllib
from itertools import count
from pathlib import Path
from typing import NamedTuple

_FOLDER = Path(__file__).resolve().parents[1] / "corpus"


class Case(NamedTuple):
    input: str
    output: str | None = None  # None if the input is rejected
    error: str | None = None  # the place of the first error, as "line:column"
    says: str = ""  # a part of that error's text
    all: list[str] | None = None  # the translations of an ambiguous input, sorted


class Entry(NamedTuple):
    name: str
    spec: str
    cases: tuple[Case, ...]
    parser: str = "lr"  # what `auto` picks; only `lr` runs natively

    @property
    def has_functions(self):
        """Whether it needs `host_functions()`."""
        return bool(re.search(r"(?m)^%function", self.spec))

    @property
    def preserves(self):
        return bool(re.search(r"(?m)^%preserve", self.spec))


def host_functions():
    """Every function that a spec declares. `tick` counts its calls, so take a new set for each translation."""
    calls = count(1)
    return {
        "tick": lambda text: f"{text}{next(calls)}",
        "mirror": lambda text: text[::-1],
        "pair": lambda first, second: f"<{first}|{second}>",
        "nothing": lambda text: "",
    }


def _entries():
    for path in sorted(_FOLDER.glob("*.toml")):
        for name, fields in tomllib.loads(path.read_text(encoding="utf-8")).items():
            yield Entry(f"{path.stem}/{name}", **{**fields, "cases": tuple(Case(**case) for case in fields["cases"])})


CORPUS = tuple(_entries())
