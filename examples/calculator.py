"""A calculator: sdt turns infix into reverse Polish notation, and a stack evaluates that.

python examples/calculator.py '(a + 2) * b' a=1 b=4
"""

import operator
import sys

import sdt

TO_RPN = sdt.load("infix-to-rpn")
OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": operator.pow}


def evaluate(formulas: str, variables: dict[str, float]) -> list[float]:
    """The value of each formula; they are separated by ";"."""
    stack: list[float] = []
    for symbol in TO_RPN.run(formulas).symbols:
        if symbol in OPERATORS:
            right = stack.pop()
            stack.append(OPERATORS[symbol](stack.pop(), right))
        elif symbol == "~":
            stack.append(-stack.pop())
        elif symbol.isidentifier():
            stack.append(variables[symbol])
        elif symbol != ";":
            stack.append(float(symbol))
    return stack


def main(formulas: str, *assignments: str) -> None:
    try:
        variables = {name: float(value) for name, _, value in (word.partition("=") for word in assignments)}
        print(*(f"{value:.15g}" for value in evaluate(formulas, variables)), sep="\n")
    except KeyError as error:
        sys.exit(f"error: `{error.args[0]}` has no value; give it one, as in {error.args[0]}=1")
    except (ArithmeticError, ValueError) as error:
        sys.exit(f"error: {error}")
    except sdt.Error as error:
        sys.exit(str(error))


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(*sys.argv[1:])
