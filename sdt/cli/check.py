"""`sdt check`: a spec's parser, conflicts and warnings, as text or as JSON."""

from __future__ import annotations

import argparse
import json
import sys
from collections.abc import Iterator, Sequence

from sdt.cli import arguments as shared
from sdt.cli import console
from sdt.diagnostics import Diagnostic, Place, escape
from sdt.files.specs import find_spec
from sdt.tools.check import ConflictReport, Report, check_spec

_ANSWERS = {True: "yes", False: "no", None: "undecided"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_spec(parser)
    parser.add_argument("--classes", action="store_true", help="also tell which grammar classes the spec is in")
    parser.add_argument("--json", action="store_true", help="print the report as one JSON object")
    shared.add_start(parser)


def run(arguments: argparse.Namespace) -> int:
    report = check_spec(find_spec(arguments.spec), classes=arguments.classes, start=arguments.start)
    print(json.dumps(_as_json(report), ensure_ascii=False) if arguments.json else "\n".join(_as_text(report)))
    console.report(*(error._replace(help=_without_advice_to_check(error.help)) for error in report.errors))
    return console.EXIT_USAGE if report.errors else console.EXIT_OK


def _without_advice_to_check(advice: Sequence[str]) -> tuple[str, ...]:
    return tuple(line for line in advice if "sdt check" not in line)


def _as_text(report: Report) -> Iterator[str]:
    colour = console.wants_colour(sys.stdout)
    for diagnostic in (*report.warnings, *(conflict.diagnostic for conflict in report.conflicts)):
        yield diagnostic.render(colour) + "\n"
    facts = {"parser": report.parser or "none takes the spec as it stands"}
    if report.parser:
        facts["native"] = _yes_or_why_not(report.against_native)
        advice = [line for obstacle in report.against_streaming for line in obstacle.help]
        facts["streams"] = "; ".join([_yes_or_why_not(report.against_streaming), *advice])
        facts["reversible"] = _yes_or_why_not(report.against_reversing)
    facts["conflicts"] = str(len(report.conflicts) or "none")
    facts["warnings"] = str(len(report.warnings) or "none")
    if report.classes:
        facts["classes"] = ", ".join(f"{name} {_ANSWERS[holds]}" for name, holds in report.classes.items())
    for name, fact in facts.items():
        yield f"{console.bold(f'{name}:'.ljust(11))} {escape(fact)}"


def _yes_or_why_not(obstacles: Sequence[Diagnostic]) -> str:
    if not obstacles:
        return "yes"
    first = obstacles[0]
    reason = first.message.removeprefix("the spec is not reversible: ")
    return f"no: {first.place}: {reason}" if first.place else f"no: {reason}"


def _as_json(report: Report) -> dict[str, object]:
    obstacles = {
        "native": report.against_native,
        "streams": report.against_streaming,
        "reversible": report.against_reversing,
    }
    return {
        "parser": report.parser,
        **{name: not found for name, found in obstacles.items()},
        "obstacles": {name: list(map(_diagnostic_json, found)) for name, found in obstacles.items()},
        "warnings": list(map(_diagnostic_json, report.warnings)),
        "conflicts": list(map(_conflict_json, report.conflicts)),
        **({"classes": report.classes} if report.classes else {}),
    }


def _conflict_json(conflict: ConflictReport) -> dict[str, object]:
    return {
        "message": conflict.diagnostic.message,
        **_place_json(conflict.diagnostic.place),
        "kind": conflict.kind,
        "terminals": conflict.terminals,
        "example": conflict.example,
        "ambiguous": conflict.is_ambiguous,
        "readings": [
            {
                "action": each.action,
                "rule": each.rule,
                **_place_json(each.place),
                "text": each.text,
                "translation": each.translation,
            }
            for each in conflict.readings
        ],
        "fixes": conflict.fixes,
    }


def _diagnostic_json(diagnostic: Diagnostic) -> dict[str, object]:
    return {"message": diagnostic.message, **_place_json(diagnostic.place), "help": diagnostic.help}


def _place_json(place: Place | None) -> dict[str, object]:
    return dict(zip(("file", "line", "column"), place[:3] if place else (None, None, None), strict=True))
