"""How many messages a mistake in an input gets. Run it alone with `python -m benchmarks.repair`.

A mistake deletes, inserts or replaces one token, and counts only if it makes the text invalid. The JSON files are those
that some development packages install; the PL/0 programs are in pl0/.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from importlib.metadata import files
from pathlib import Path
from random import Random
from typing import NamedTuple

import sdt

AIM = 0.9

_PACKAGES_WITH_JSON = ("setuptools", "hypothesis", "grimp")
_APART = 30  # tokens between mistakes that count as well separated


class Language(NamedTuple):
    spec: str
    token: str  # a pattern; what its first group matches is not a token
    texts: list[str]


class Mistake(NamedTuple):
    start: int
    stop: int
    text: str


def languages() -> dict[str, Language]:
    installed = (path for package in _PACKAGES_WITH_JSON for path in files(package) or ())
    json = [path.read_text("utf-8") for path in installed if path.suffix == ".json"]
    pl0 = [path.read_text("utf-8") for path in sorted(Path(__file__).with_name("pl0").glob("*.pl0"))]
    return {
        "JSON": Language("json-minify", r'(\s+)|"(?:[^"\\]|\\.)*"|[-+.\w]+|.', json),
        "PL/0": Language("pl0-to-c", r"(\s+|\(\*.*?\*\))|\w+|[:<>]=|.", pl0),
    }


def measure(count: int = 300, mistakes: int = 1, seed: int = 1) -> dict[str, float]:
    """For each language, the share of `count` texts that get exactly as many messages as they have mistakes."""
    return {
        name: sum(len(error.diagnostics) == mistakes for _, error in spoilt(language, count, mistakes, seed)) / count
        for name, language in languages().items()
    }


def spoilt(language: Language, count: int, mistakes: int, seed: int) -> Iterator[tuple[list[Mistake], sdt.InputError]]:
    """Sets of mistakes, each of which alone is an error, and the error for the text that has them all."""
    translator, random = sdt.load(language.spec), Random(seed)
    cut = [(text, [token for token in re.finditer(language.token, text) if not token[1]]) for text in language.texts]
    cut = [(text, tokens) for text, tokens in cut if len(tokens) > 2 * mistakes * _APART]
    while count:
        text, tokens = random.choice(cut)
        indexes = sorted(random.sample(range(len(tokens) - (mistakes - 1) * _APART), mistakes))
        chosen = [_mistake(random, tokens, index + number * _APART) for number, index in enumerate(indexes)]
        is_each_wrong = mistakes == 1 or all(_error(translator, text, [mistake]) for mistake in chosen)
        if is_each_wrong and (error := _error(translator, text, chosen)):
            count -= 1
            yield chosen, error


def _mistake(random: Random, tokens: list[re.Match[str]], index: int) -> Mistake:
    """New tokens are drawn from the text, so they are as frequent as they are there."""
    start, stop = tokens[index].span()
    other = f" {random.choice(tokens)[0]} "
    return random.choice([Mistake(start, stop, " "), Mistake(start, start, other), Mistake(start, stop, other)])


def _error(translator: sdt.Translator, text: str, mistakes: list[Mistake]) -> sdt.InputError | None:
    for start, stop, replacement in reversed(mistakes):
        text = text[:start] + replacement + text[stop:]
    try:
        translator.translate(text)
    except sdt.InputError as error:
        return error
    return None


if __name__ == "__main__":
    for mistakes, count in ((1, 1000), (2, 200), (3, 200)):
        for name, share in measure(count, mistakes).items():
            print(f"{name}: {share:.1%} of {count} texts with {mistakes} mistake(s) get exactly {mistakes} message(s)")
