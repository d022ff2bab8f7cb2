"""Seeded inputs. Each generator gives the pieces of a text of at least the size asked for."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from random import Random

# A large input draws on this much distinct text: quick to make, and far more than a branch predictor can learn.
_POOL_SIZE = 3_000_000

_SHORT_NAMES = "a b c i j k n t x y z dx dy x0 x1 pi"
_LONG_NAMES = "rate mass total count width height offset radius price velocity max_depth unit_cost tax_rate num_items"
_PLAIN_WORDS = "the of and to in order was shipped from our store with a note about delivery please call before noon"
_NAMES = _SHORT_NAMES.split() + _LONG_NAMES.split()
_WORDS = [*_PLAIN_WORDS.split() * 2, "Zürich", "café", "東京", '"urgent"', "C:\\orders", "line\nbreak"]


def statements(size: int) -> Iterator[bytes]:
    """Arithmetic, a statement a line, as in `(rate + 2.5) * -x ^ 2 / total;`."""
    return _drawn(lambda random: _expression(random, random.randint(2, 14)) + ";\n", size)


def json_records(size: int) -> Iterator[bytes]:
    """One indented array of records, with numbers and escapes spelt as jq spells them."""
    yield b"[\n"
    yield from _drawn(lambda random: json.dumps(_record(random), indent=2, ensure_ascii=False) + ",\n", size)
    yield b"null\n]\n"


def _drawn(make: Callable[[Random], str], size: int) -> Iterator[bytes]:
    random = Random(1)
    pool = []
    written = 0
    while written < min(size, _POOL_SIZE):
        pool.append(make(random).encode())
        written += len(pool[-1])
    yield b"".join(pool)
    while written < size:
        piece = b"".join(random.choices(pool, k=100))
        written += len(piece)
        yield piece


def _expression(random: Random, operands: int) -> str:
    if operands == 1:
        return ("-" if random.random() < 0.05 else "") + _operand(random)
    split = random.randint(1, operands - 1)
    left, right = (_bracketed_at_times(random, count) for count in (split, operands - split))
    return f"{left} {random.choice('+++--****//^')} {right}"


def _bracketed_at_times(random: Random, operands: int) -> str:
    text = _expression(random, operands)
    return f"({text})" if operands > 1 and random.random() < 0.35 else text


def _operand(random: Random) -> str:
    kind = random.random()
    if kind < 0.6:
        return random.choice(_NAMES)
    if kind < 0.85:
        return str(random.randrange(10 ** random.randint(1, 4)))
    if kind < 0.98:
        return f"{random.uniform(0, 100):.{random.randint(1, 4)}f}"
    return f"{random.uniform(1, 10):.2f}e{random.randint(-12, 12)}"


def _record(random: Random) -> dict[str, object]:
    def words(most: int) -> str:
        return " ".join(random.choices(_WORDS, k=random.randint(1, most)))

    def decimal(bound: int) -> float:
        return float(f"{random.randrange(bound)}.{random.randrange(1, 100):02}")

    return {
        "id": random.randrange(10**9),
        "reference": f"{random.getrandbits(96):024x}",
        "paid": random.random() < 0.8,
        "customer": {"name": words(3), "email": f"{random.choice(_NAMES)}@example.com", "phone": None},
        "location": [decimal(90), -decimal(180)],
        "items": [
            {"title": words(5), "quantity": random.randint(1, 20), "price": decimal(500)}
            for _ in range(random.randint(0, 4))
        ],
        "tags": random.sample(_NAMES, random.randint(0, 5)),
        "note": words(30),
    }
