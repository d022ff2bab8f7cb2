"""The tree of the page's input, as a flat list of nodes of bounded size."""

from __future__ import annotations

from itertools import islice

from sdt import limits
from sdt.diagnostics import escape
from sdt.engine import Engine
from sdt.errors import AmbiguityError, InputError, LimitError
from sdt.files.encodings import as_utf8
from sdt.tools.explain.trees import token_text, with_depths
from sdt.tools.playground.payloads import EditorText, Json, diagnostics_json, without_middle
from sdt.tree import Node, tree_of

_LONGEST_TEXT = 60  # characters of a symbol, and of a token's text


def tree_json(engine: Engine, source: EditorText) -> Json:
    """The first nodes, top-down and from the left. `is_cut` says that there are more."""
    try:
        as_utf8(source.text, source.name, InputError)  # a lone surrogate is an error of the input
        root = tree_of(engine, source.name, source.text)
    except (InputError, LimitError) as error:
        return {"input": diagnostics_json(error.diagnostics, source), "is_ambiguous": isinstance(error, AmbiguityError)}
    nodes = [_node_json(node, depth, source) for node, depth in islice(with_depths(root), limits.PLAYGROUND_NODES + 1)]
    return {"nodes": nodes[: limits.PLAYGROUND_NODES], "is_cut": len(nodes) > limits.PLAYGROUND_NODES}


def _node_json(node: Node, depth: int, source: EditorText) -> Json:
    text = token_text(node)
    return {
        "depth": depth,
        "symbol": without_middle(escape(node.symbol), _LONGEST_TEXT),
        "is_token": node.is_token,
        "text": text and without_middle(text, _LONGEST_TEXT),
        "range": source.range(*node.span),
    }
