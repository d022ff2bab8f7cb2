"""Builds Python values from the tree of a text, as `ast.literal_eval` does.

python examples/values/reader.py "{'size': (3, 4.5), 'tags': ['new', None]}"
"""

import sys
from pathlib import Path
from pprint import pprint

import sdt

LITERALS = sdt.load(Path(__file__).with_name("literals.sdt"))
CONSTANTS = {'"True"': True, '"False"': False, '"None"': None}  # a literal's symbol has its quotes
TOKENS = {"STRING": lambda text: text[1:-1], "INTEGER": int, "FLOAT": float}
RULES = {"value": lambda parts: parts[0], "list": list, "tuple": tuple, "dict": dict, "entry": tuple}


def read(text: str) -> object:
    tree = LITERALS.parse(text)
    values: dict[sdt.Node, object] = {}  # punctuation gets none
    for node in reversed(list(tree.walk())):  # children come before their parent, so no depth needs recursion
        if node.symbol in CONSTANTS:
            values[node] = CONSTANTS[node.symbol]
        elif node.symbol in TOKENS:
            values[node] = TOKENS[node.symbol](node.text)
        elif node.symbol in RULES:
            values[node] = RULES[node.symbol]([values.pop(child) for child in node.children if child in values])
    return values[tree]


def main(text: str) -> None:
    try:
        pprint(read(text), sort_dicts=False)
    except sdt.Error as error:
        sys.exit(str(error))
    except (ValueError, RecursionError) as error:  # Python bounds an integer's digits, and the depth that it prints
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
