"""Reconstructing `Source.lookups` for a pickle from sdt 0.1.0.

Such a pickle has the text of every file, but does not say which file each `%include` or `%import` path led to. The disk
is not consulted: its files and links may have changed since, or belong to another machine.
"""

from __future__ import annotations

from contextlib import suppress
from itertools import islice, product
from pathlib import PureWindowsPath

from sdt import limits
from sdt.diagnostics import Diagnostic
from sdt.errors import SpecError
from sdt.files.specs import Source, relative_candidates
from sdt.frontend import ast, read_scheme
from sdt.frontend.parser import parse_statements
from sdt.scheme.scheme import Scheme


def reconstruct_lookups(sources: tuple[Source, ...]) -> tuple[Source, ...]:
    """Return the sources with their lookups filled in.

    If the file names leave a choice, every assignment of files to paths is tried, and all those that give a valid spec
    must give the same scheme.
    """
    candidates = {
        (importer, statement.path): _candidates(statement.path, source, sources)
        for importer, source in enumerate(sources)
        for statement in parse_statements(source)
        if isinstance(statement, ast.Include | ast.Import)
    }
    assignments = product(*candidates.values())
    readings = [
        (
            sources[0]._replace(
                lookups=tuple((*key, found) for key, found in zip(candidates, assignment, strict=True))
            ),
            *sources[1:],
        )
        for assignment in islice(assignments, limits.PICKLE_READINGS)
        if len(set(assignment)) == len(sources) - 1  # every source but the spec itself is brought in
    ]
    if next(assignments, None) is None:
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


def _candidates(dotted: str, importer: Source, sources: tuple[Source, ...]) -> list[int]:
    """The indices of the sources that a path in `importer` may have led to.

    A source is named after the first path that reached it. If none has the name that this path gives, then a symbolic
    link led to one of the others.
    """
    # PureWindowsPath accepts both separators, so it suits a pickle from any system.
    names = {
        index: PureWindowsPath(each.name).parts for index, each in enumerate(sources) if index and each != importer
    }
    of_lark = [index for index, name in names.items() if name[-3:-1] == ("lark", "grammars")]
    if not dotted.startswith("."):
        endings = (("specs", f"{dotted}.sdt"), ("grammars", f"{dotted}.lark"))
        return [index for index, name in names.items() if name[-2:] in endings] or list(names)
    wanted = [PureWindowsPath(name).parts for _, name in relative_candidates(dotted, importer)]
    for each in wanted:
        if found := [index for index, name in names.items() if name == each]:
            return found
    # Lark's grammars define common names, so they often fit too. Exclude them if a source has the wanted file name.
    namesakes = [index for index, name in names.items() if name[-1] in (each[-1] for each in wanted)]
    return [index for index in names if not namesakes or index in namesakes or index not in of_lark]
