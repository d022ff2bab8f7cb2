"""Runs the code that compiler.py writes, which it reads from standard input."""

import operator
import sys
from collections import defaultdict

ARITHMETIC = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.floordiv,
    "remainder": operator.mod,
    "less": operator.lt,
    "equal": operator.eq,
}


def run(code: str) -> None:
    instructions = [line.split() for line in code.splitlines()]
    labels = {words[1]: index for index, words in enumerate(instructions) if words[0] == "label"}
    memory: dict[str, int] = defaultdict(int)
    stack: list[int] = []
    counter = 0
    while counter < len(instructions):
        match instructions[counter]:
            case ["push", number]:
                stack.append(int(number))
            case ["load", address]:
                stack.append(memory[address])
            case ["store", address]:
                memory[address] = stack.pop()
            case ["jump", label]:
                counter = labels[label]
            case ["jump_if_zero", label]:
                counter = counter if stack.pop() else labels[label]
            case ["print"]:
                print(stack.pop())
            case [operation]:
                right = stack.pop()
                stack.append(int(ARITHMETIC[operation](stack.pop(), right)))
        counter += 1


if __name__ == "__main__":
    try:
        run(sys.stdin.read())
    except ZeroDivisionError:
        sys.exit("error: division by zero")
