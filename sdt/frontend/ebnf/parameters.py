"""Rules applied to their arguments. A rule without parameters has one instance."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping
from functools import cached_property

from attrs import define

from sdt import limits
from sdt.errors import SpecError
from sdt.frontend import ast
from sdt.frontend.ast import spell_atom
from sdt.frontend.check import check_arity
from sdt.frontend.ebnf.helper_rules import Draft, Drafts
from sdt.frontend.faults import brief, fault

_ENDLESS = "a rule that passes itself ever larger arguments has no end"


@define(eq=False, slots=False)
class Instance:
    rule: ast.Definition
    arguments: dict[str, Argument]  # by parameter
    name: str
    depth: int = 0  # of the braces in its name
    symbol: int | None = None  # given once a rule has it as an item

    @cached_property
    def spellings(self) -> dict[str, str]:
        return {parameter: _spell(argument) for parameter, argument in self.arguments.items()}


# A value with no parameter left in it. A name is that of a terminal, or of a rule that is yet to be applied.
Argument = Instance | ast.Name | ast.Literal | ast.Regex


class Instances:
    def __init__(self, definitions: Mapping[str, ast.Definition], drafts: Drafts) -> None:
        self.pending: deque[Instance] = deque()  # those that have a symbol and no productions yet
        self._definitions = definitions
        self._drafts = drafts
        self._plain: dict[str, Instance] = {}
        self._applied: dict[str, Instance] = {}
        self._names_size = 0

    def argument_of(self, value: ast.Value, within: Instance | None) -> Argument:
        """What a value means in an instance."""
        if isinstance(value, ast.Use):
            return self._apply(value, within)
        if not isinstance(value, ast.Name):
            return value
        if within and value.key in within.arguments:
            return within.arguments[value.key]
        rule = self._definitions.get(value.key)
        if rule is None or rule.is_terminal or rule.parameters:
            return value
        if value.key not in self._plain:
            self._plain[value.key] = Instance(rule, {}, value.key)
        return self._plain[value.key]

    def symbol_of(self, instance: Instance) -> int:
        if instance.symbol is None:
            instance.symbol = self._drafts.add(Draft(instance.name, instance.rule.name.place, instance.rule))
            self.pending.append(instance)
        return instance.symbol

    def check_applied(self, argument: Argument) -> None:
        if isinstance(argument, ast.Name):
            check_arity(self._definitions[argument.key], 0, argument)

    def _apply(self, use: ast.Use, within: Instance | None) -> Instance:
        applied = self.argument_of(use.rule, within)
        if not isinstance(applied, ast.Name):
            message = f"`{brief(use.rule.text)}` is bound to `{brief(_spell(applied))}`, which takes no arguments"
            raise fault(message, use.place, "pass the name of a rule with parameters for it")
        rule = self._definitions[applied.key]
        check_arity(rule, len(use.arguments), use.rule)
        arguments = [self.argument_of(argument, within) for argument in use.arguments]
        name = f"{applied.key}{{{', '.join(map(_spell, arguments))}}}"
        if name not in self._applied:
            depth = 1 + max(argument.depth if isinstance(argument, Instance) else 0 for argument in arguments)
            self._applied[name] = Instance(rule, dict(zip(rule.parameters, arguments, strict=True)), name, depth)
            self._check_growth(self._applied[name], use)
        return self._applied[name]

    def _check_growth(self, instance: Instance, use: ast.Use) -> None:
        self._names_size += len(instance.name)
        subject = f"the arguments of `{brief(instance.rule.name.key)}` have"
        if len(self._applied) > limits.RULE_INSTANCES.value:
            raise SpecError(limits.RULE_INSTANCES.passed("the spec needs", use.place, _ENDLESS))
        if instance.depth > limits.SPEC_NESTING.value:
            raise SpecError(limits.SPEC_NESTING.passed(subject, use.place, _ENDLESS))
        if self._names_size > limits.SPEC_SIZE.value:
            raise SpecError(limits.SPEC_SIZE.passed(subject, use.place, _ENDLESS))


def _spell(argument: Argument) -> str:
    return argument.name if isinstance(argument, Instance) else spell_atom(argument)
