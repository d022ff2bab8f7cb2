"""The body of a request: what the page's editors and controls hold."""

from __future__ import annotations

import json
from typing import NamedTuple, get_type_hints


class Question(NamedTuple):
    key: str  # on the shelf: the spec that was opened, which settles what `%include .name` means
    spec: str
    input: str = ""
    parser: str = "auto"
    reverse: bool = False


def read_question(body: bytes) -> Question | None:
    """None for anything but a JSON object with these fields and types."""
    try:
        question = Question(**json.loads(body))
    except (ValueError, TypeError, RecursionError):
        return None
    return question if all(map(isinstance, question, get_type_hints(Question).values())) else None
