"""Rules with groups, repetitions and parameters to plain productions.

Optional items and groups are written out in place, because a helper would have to be reduced before the parser knows
enough. What would multiply too far becomes a helper after all, and is written out only if that proves to conflict.

Rules applied to their arguments. A rule without parameters has one instance.
"""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Mapping
from functools import cached_property
from itertools import product
from math import prod

from attrs import define, frozen

from sdt import limits
from sdt.errors import SpecError
from sdt.frontend import ast
from sdt.frontend.ast import spell_atom, spell_item
from sdt.frontend.check import Directives, check_arity
from sdt.frontend.ebnf import helper_rules
from sdt.frontend.ebnf.helper_rules import AlternativeRef, Draft, Drafts, chain_of_tails
from sdt.frontend.ebnf.variants import ABSENT, UNBOUND, Binding, Variant, joined
from sdt.frontend.faults import brief, fault
from sdt.frontend.imports import Spec
from sdt.frontend.templates import Scope, resolve_template
from sdt.frontend.terminals import Terminals
from sdt.scheme.lowering import Spacing, has_effect, lower, walk
from sdt.scheme.template import Child, Template, walk_parts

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


_BUDGET = 256  # variants of one alternative
_SYMBOL_BUDGET = 4096  # in all the variants of one that needs helpers anyway, since each symbol costs an LR state


def expand(spec: Spec, settings: Directives, terminals: Terminals, scope: Scope, write_out: frozenset[str]) -> Drafts:
    """Expand what the start rule reaches. It is the first of the drafts."""
    drafts = Drafts(Spacing(bool(settings.separator), settings.preserves, bool(settings.comments)))
    instances = Instances(spec.definitions, drafts)
    first_alternatives, count = {}, 0
    for key, rule in spec.definitions.items():
        first_alternatives[key] = count
        count += 0 if rule.is_terminal else len(rule.choices)
    start = instances.argument_of(spec.definitions[settings.start].name, None)
    assert isinstance(start, Instance)
    instances.symbol_of(start)
    while instances.pending:
        instance = instances.pending.popleft()
        texts = {
            parameter: None if isinstance(argument, Instance) else terminals.written_text(argument)
            for parameter, argument in instance.arguments.items()
        }
        draft, own_scope = drafts.all[instances.symbol_of(instance)], scope._replace(parameters=texts)
        for number, choice in enumerate(instance.rule.choices, first_alternatives[instance.rule.name.key]):
            origin = AlternativeRef(number, choice.place)
            expander = _Expander(instance, origin, own_scope, instances, terminals, drafts, write_out)
            drafts.add_productions(draft, expander.of_alternative(choice), origin)
    return drafts


@frozen
class _Expander:
    """Expands one alternative of one instance.

    `once` says of an item that each reduction of the production writes it exactly once. Only then may a group with
    effects (a host call, a fresh number) be written out in place without changing how often they happen.
    """

    instance: Instance
    origin: AlternativeRef
    scope: Scope
    instances: Instances
    terminals: Terminals
    drafts: Drafts
    write_out: frozenset[str]

    def of_alternative(self, choice: ast.Choice) -> list[Variant]:
        form = resolve_template(choice, self.scope)
        items = self._of_items(choice, form, once=True)
        if form is None and not _fits(items, _BUDGET):
            names = [brief(spell_item(item, self.instance.spellings)) for item in choice.items]
            return chain_of_tails(items, names, self._declared(choice), self.drafts, self.origin)
        return self._multiplied(choice, form, items)

    def _of_items(self, choice: ast.Choice, form: Template | None, once: bool) -> list[list[Variant]]:
        uses = Counter(part.start for part in walk_parts(form) if isinstance(part, Child)) if form else None
        return [
            self._of_item(item, once and (uses is None or uses[index] == 1)) for index, item in enumerate(choice.items)
        ]

    def _multiplied(self, choice: ast.Choice, form: Template | None, items: list[list[Variant]]) -> list[Variant]:
        if not _fits(items, _BUDGET):
            items = self._within_budget(choice, items)
        declared = self._declared(choice)
        variants = []
        for members in product(*items):
            variant = joined(members, form, choice.place)
            self.drafts.spend(len(members) + len(variant.right), choice.place)
            variants.append(variant._replace(binding=variant.binding.then(declared)) if choice.precedence else variant)
        return variants

    def _within_budget(self, choice: ast.Choice, items: list[list[Variant]]) -> list[list[Variant]]:
        """Keep in place the items that have to be, then as many as fit from the left; the others become helpers."""
        names = {
            index: spell_item(item, self.instance.spellings)
            for index, item in enumerate(choice.items)
            if len(items[index]) > 1
        }
        helpers = {index: self.drafts.helper(name, items[index], self.origin) for index, name in names.items()}
        bindings = {index: {variant.binding for variant in items[index]} for index in helpers}
        forced = {index for index in helpers if self._is_forced(helpers[index]) or len(bindings[index]) > 1}
        kept, count = list(items), 1
        budget = min(_BUDGET, _SYMBOL_BUDGET // len(items))
        for index in sorted(helpers, key=lambda index: index not in forced):
            if count * len(items[index]) <= (limits.INLINED_VARIANTS if index in forced else budget):
                count *= len(items[index])
            else:
                self._offer_to_write_out(helpers[index])
                binding = items[index][0].binding if len(bindings[index]) == 1 else UNBOUND
                kept[index] = [Variant((helpers[index],), binding)]
        return kept

    def _of_item(self, item: ast.Item, once: bool) -> list[Variant]:
        atom = item.atom
        if item.most == 1:
            variants = self._of_atom(atom, once)
            return variants if item.least else [*variants, ABSENT]
        name = spell_atom(atom, self.instance.spellings)
        if item.most is not None:
            return helper_rules.counted(
                self._of_atom(atom, once=False), name, item.least, item.most, self.drafts, self.origin
            )
        # Each member has a reduction of its own, so effects need no further helper.
        body = self._of_group(atom, once=True, in_place=True) if isinstance(atom, ast.Group) else [self._of_value(atom)]
        return helper_rules.unbounded(body, name, not item.least, self.drafts, self.origin)

    def _of_atom(self, atom: ast.Value | ast.Group, once: bool) -> list[Variant]:
        return self._of_group(atom, once) if isinstance(atom, ast.Group) else [self._of_value(atom)]

    def _of_group(self, group: ast.Group, once: bool, in_place: bool = False) -> list[Variant]:
        forms = [resolve_template(choice, self.scope) for choice in group.choices]
        variants = []
        for choice, form in zip(group.choices, forms, strict=True):
            items = self._of_items(choice, form, once)
            is_bare = len(items) == 1 and form is None and choice.precedence is None
            variants += items[0] if is_bare else self._multiplied(choice, form, items)
        if not in_place and any(form and _has_effects(form) for form in forms):
            variants = self._with_own_reduction(group, variants, once)
        return [*variants, ABSENT] if group.is_optional else variants

    def _with_own_reduction(self, group: ast.Group, variants: list[Variant], once: bool) -> list[Variant]:
        """A helper for each precedence among the variants, so that the enclosing production still gets it."""
        name = spell_atom(group, self.instance.spellings)
        by_binding: dict[Binding, list[Variant]] = {}
        for variant in variants:
            by_binding.setdefault(variant.binding, []).append(variant)
        result = []
        for binding, alike in by_binding.items():
            helper = self.drafts.helper(name, alike, self.origin)
            if once:
                self._offer_to_write_out(helper)
            result += alike if once and self._is_forced(helper) else [Variant((helper,), binding)]
        return result

    def _of_value(self, value: ast.Value) -> Variant:
        argument = self.instances.argument_of(value, self.instance)
        if isinstance(argument, Instance):
            return Variant((self.instances.symbol_of(argument),))
        self.instances.check_applied(argument)
        key = self.terminals.key_of(argument)
        precedence = self.terminals.precedences.get(key)
        if not precedence or (precedence.is_imported and not self.instance.rule.brings_precedence):
            return Variant((key,))
        return Variant((key,), Binding(precedence))

    def _declared(self, choice: ast.Choice) -> Binding:
        if choice.precedence is None:
            return UNBOUND
        argument = self.instances.argument_of(choice.precedence, self.instance)
        value = argument.rule.name if isinstance(argument, Instance) else argument
        return Binding(declared=self.terminals.precedence_of(value))

    def _is_forced(self, helper: int) -> bool:
        return self.drafts.all[helper].name in self.write_out

    def _offer_to_write_out(self, helper: int) -> None:
        self.drafts.all[helper].can_inline = not self._is_forced(helper)


def _fits(items: list[list[Variant]], budget: int) -> bool:
    counts = [len(variants) for variants in items if len(variants) > 1]
    return len(counts) <= budget.bit_length() and prod(counts) <= budget


def _has_effects(form: Template) -> bool:
    return any(map(has_effect, walk(lower(form, Spacing()))))
