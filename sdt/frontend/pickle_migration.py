"""The lookups of a spec that sdt 0.1.0 pickled, which has the sources but not which name meant which of them.

The disk is not asked: its files and links may have changed since, or be another machine's.
"""

from __future__ import annotations

from contextlib import suppress
from itertools import islice, product
from pathlib import PureWindowsPath

from sdt import limits
from sdt.diagnostics import Diagnostic
from sdt.errors import SpecError
from sdt.files.specs import Source, places_beside
from sdt.frontend import ast, read_scheme
from sdt.frontend.parser import read_statements
from sdt.scheme.scheme import Scheme


def with_lookups(sources: tuple[Source, ...]) -> tuple[Source, ...]:
    """Where names leave a choice, every way is tried, and those that make a spec must all make the same one."""
    candidates = {
        (asker, statement.path): _candidates(statement.path, source, sources)
        for asker, source in enumerate(sources)
        for statement in read_statements(source)
        if isinstance(statement, ast.Include | ast.Import)
    }
    ways = product(*candidates.values())
    readings = [
        (
            sources[0]._replace(lookups=tuple((*key, found) for key, found in zip(candidates, way, strict=True))),
            *sources[1:],
        )
        for way in islice(ways, limits.PICKLE_READINGS)
        if len(set(way)) == len(sources) - 1  # each source was brought in
    ]
    if next(ways, None) is None:
        if len(readings) == 1:
            return readings[0]
        schemes: list[Scheme] = []
        for reading in readings:
            with suppress(SpecError):
                schemes.append(read_scheme(reading[0], files=reading))
        if schemes and all(scheme == schemes[0] for scheme in schemes):
            return schemes[0].sources
    message = f"the pickle of `{sources[0].name}` does not say which of its files a symbolic link led to"
    raise SpecError(Diagnostic(message, help=("load the spec again, and pickle that translator",)))


def _candidates(dotted: str, asker: Source, sources: tuple[Source, ...]) -> list[int]:
    """A source has the name of the first route to it. If none has this route's name, a link led to one of them."""
    # Windows' paths take either separator, so they suit a pickle from any system.
    names = {index: PureWindowsPath(each.name).parts for index, each in enumerate(sources) if index and each != asker}
    of_lark = [index for index, name in names.items() if name[-3:-1] == ("lark", "grammars")]
    if not dotted.startswith("."):
        endings = (("specs", f"{dotted}.sdt"), ("grammars", f"{dotted}.lark"))
        return [index for index, name in names.items() if name[-2:] in endings] or list(names)
    wanted = [PureWindowsPath(name).parts for _, name in places_beside(dotted, asker)]
    for each in wanted:
        if found := [index for index, name in names.items() if name == each]:
            return found
    # Lark's grammars define the usual names. With a file of this name at hand, a link is not taken to lead there.
    namesakes = [index for index, name in names.items() if name[-1] in (each[-1] for each in wanted)]
    return [index for index in names if not namesakes or index in namesakes or index not in of_lark]
