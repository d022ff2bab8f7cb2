"""EBNF desugaring: rules with groups, repetitions and parameters to plain productions.

Optional items and groups are inlined: `a: b? (c | d)` becomes `a: b c | b d | c | d`. A helper rule for `b?` would have
to be reduced before an LR parser has seen enough, and could cause a conflict. Since inlining is exponential, items past
a bound become helper rules after all. If one of those conflicts, the compiler desugars again and has it inlined.

A rule with parameters is instantiated once for each distinct list of arguments, like a macro.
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
from sdt.frontend.ebnf.helper_rules import (
    AlternativeRef,
    BnfGrammar,
    BnfRule,
    chain_suffixes,
    repeat_counted,
    repeat_unbounded,
)
from sdt.frontend.ebnf.variants import ABSENT, NO_PRECEDENCE, Variant, VariantPrecedence, concatenate
from sdt.frontend.imports import Spec
from sdt.frontend.reporting import brief, spec_error
from sdt.frontend.templates import TemplateScope, collect_translation_names, resolve_template
from sdt.frontend.terminals import TerminalTable
from sdt.scheme.lowering import Spacing, has_effect, is_builtin_call, lower, walk
from sdt.scheme.template import Child, NamedOf, Selection, TableCall, Template, walk_parts

_MAX_VARIANTS = 256  # of one alternative, unless `_factor_out_helpers` is forced to inline more
_MAX_SYMBOLS = 4096  # in all the variants of an alternative that needs helper rules anyway: each costs an LR state
_GROWTH_HINT = "a rule that passes itself ever larger arguments has no end"


def desugar_rules(
    spec: Spec, directives: Directives, terminals: TerminalTable, scope: TemplateScope, inlined: frozenset[str]
) -> BnfGrammar:
    """Desugar the rules that the start rule reaches. The start rule becomes `rules[0]` of the result."""
    bnf = BnfGrammar(directives.preserves, bool(collect_translation_names(spec.definitions)))
    instances = _InstanceTable(spec.definitions, bnf)
    first_alternatives, count = {}, 0  # for each rule, the index of its first alternative among all the spec's
    for key, rule in spec.definitions.items():
        first_alternatives[key] = count
        count += 0 if rule.is_terminal else len(rule.choices)
    start = instances.evaluate(spec.definitions[directives.start].name, None)
    assert isinstance(start, _RuleInstance)
    instances.symbol_of(start)
    gathered = tuple(directives.gathered)
    while instances.pending:
        instance = instances.pending.popleft()
        texts = {
            parameter: None if isinstance(argument, _RuleInstance) else terminals.literal_text(argument)
            for parameter, argument in instance.arguments.items()
        }
        bnf_rule, own_scope = bnf.rules[instances.symbol_of(instance)], scope._replace(parameters=texts)
        for number, choice in enumerate(instance.rule.choices, first_alternatives[instance.rule.name.key]):
            origin = AlternativeRef(number, choice.place)
            desugarer = _AlternativeDesugarer(instance, origin, own_scope, instances, terminals, bnf, inlined, gathered)
            bnf.add_productions(bnf_rule, desugarer.desugar(choice), origin)
    return bnf


@frozen
class _AlternativeDesugarer:
    """Desugars one alternative of one rule instance. A method named after a kind of node returns that node's variants.

    The argument `once` is true if each reduction of the production writes the item exactly once. Only then can a group
    with effects (a host call, a fresh number) be inlined without changing how often the effects happen.
    """

    instance: _RuleInstance
    origin: AlternativeRef
    scope: TemplateScope
    instances: _InstanceTable
    terminals: TerminalTable
    bnf: BnfGrammar
    inlined: frozenset[str]  # the names of the helper rules that the compiler asks to have inlined
    gathered: tuple[str, ...]  # the names of `%gather`

    def desugar(self, choice: ast.Choice) -> list[Variant]:
        template = resolve_template(choice, self.scope)
        items = self._items(choice, template, once=True)
        if template is None and not _fits(items, _MAX_VARIANTS):
            names = [brief(spell_item(item, self.instance.spellings)) for item in choice.items]
            return chain_suffixes(items, names, self._declared_precedence(choice), self.bnf, self.origin)
        return self._cross_product(choice, template, items)

    def _items(self, choice: ast.Choice, template: Template | None, once: bool) -> list[list[Variant]]:
        run_once = _items_run_once(template) if template else range(len(choice.items))
        return [self._item(item, once and index in run_once) for index, item in enumerate(choice.items)]

    def _cross_product(
        self, choice: ast.Choice, template: Template | None, items: list[list[Variant]]
    ) -> list[Variant]:
        """One variant for each way to choose a variant of every item."""
        if not _fits(items, _MAX_VARIANTS):
            items = self._factor_out_helpers(choice, items)
        declared = self._declared_precedence(choice)
        variants = []
        for members in product(*items):
            variant = concatenate(members, template, choice.place)
            self.bnf.spend(len(members) + len(variant.right), choice.place)
            if choice.precedence:
                variant = variant._replace(precedence=variant.precedence.then(declared))
            variants.append(variant)
        return variants

    def _factor_out_helpers(self, choice: ast.Choice, items: list[list[Variant]]) -> list[list[Variant]]:
        """Replace items with helper rules until the cross product is within bounds.

        Forced items are inlined first, under a higher bound: those that the compiler asks for, and those whose variants
        differ in precedence. Then as many others as fit are inlined, from the left.
        """
        names = {
            index: spell_item(item, self.instance.spellings)
            for index, item in enumerate(choice.items)
            if len(items[index]) > 1
        }
        helpers = {index: self.bnf.intern_helper(name, items[index], self.origin) for index, name in names.items()}
        precedences = {index: {variant.precedence for variant in items[index]} for index in helpers}
        forced = {index for index in helpers if self._must_inline(helpers[index]) or len(precedences[index]) > 1}
        kept, count = list(items), 1
        limit = min(_MAX_VARIANTS, _MAX_SYMBOLS // len(items))
        for index in sorted(helpers, key=lambda index: index not in forced):
            if count * len(items[index]) <= (limits.INLINED_VARIANTS if index in forced else limit):
                count *= len(items[index])
            else:
                self._allow_inlining(helpers[index])
                precedence = items[index][0].precedence if len(precedences[index]) == 1 else NO_PRECEDENCE
                kept[index] = [Variant((helpers[index],), precedence)]
        return kept

    def _item(self, item: ast.Item, once: bool) -> list[Variant]:
        atom = item.atom
        if item.max_count == 1:
            variants = self._atom(atom, once)
            return variants if item.min_count else [*variants, ABSENT]
        name = spell_atom(atom, self.instance.spellings)
        if item.max_count is not None:
            body = self._atom(atom, once=False)
            return repeat_counted(body, name, item.min_count, item.max_count, self.bnf, self.origin)
        # Each iteration is one reduction of the loop's helper rule, so a body with effects needs no helper of its own.
        body = self._group(atom, once=True, in_place=True) if isinstance(atom, ast.Group) else [self._value(atom)]
        return repeat_unbounded(body, name, not item.min_count, self.bnf, self.origin)

    def _atom(self, atom: ast.Value | ast.Group, once: bool) -> list[Variant]:
        return self._group(atom, once) if isinstance(atom, ast.Group) else [self._value(atom)]

    def _group(self, group: ast.Group, once: bool, in_place: bool = False) -> list[Variant]:
        """`in_place` inlines the group even if its templates have effects."""
        templates = [resolve_template(choice, self.scope) for choice in group.choices]
        variants = []
        for choice, template in zip(group.choices, templates, strict=True):
            items = self._items(choice, template, once)
            is_bare = len(items) == 1 and template is None and choice.precedence is None
            variants += items[0] if is_bare else self._cross_product(choice, template, items)
        explicit = [] if in_place else [template for template in templates if template]
        if any(_uses_context(template, self.gathered) for template in explicit):
            variants = self._isolate_effects(group, variants, once=False)
        elif any(map(_has_effects, explicit)):
            variants = self._isolate_effects(group, variants, once)
        return [*variants, ABSENT] if group.is_optional else variants

    def _isolate_effects(self, group: ast.Group, variants: list[Variant], once: bool) -> list[Variant]:
        """Give a group with effects a reduction of its own, so that they happen once for each match.

        There is one helper rule for each precedence among the variants, so that the enclosing production still inherits
        it.
        """
        name = spell_atom(group, self.instance.spellings)
        by_precedence: dict[VariantPrecedence, list[Variant]] = {}
        for variant in variants:
            by_precedence.setdefault(variant.precedence, []).append(variant)
        result = []
        for precedence, alike in by_precedence.items():
            helper = self.bnf.intern_helper(name, alike, self.origin)
            if once:
                self._allow_inlining(helper)
            result += alike if once and self._must_inline(helper) else [Variant((helper,), precedence)]
        return result

    def _value(self, value: ast.Value) -> Variant:
        argument = self.instances.evaluate(value, self.instance)
        if isinstance(argument, _RuleInstance):
            return Variant((self.instances.symbol_of(argument),))
        self.instances.check_applied(argument)
        key = self.terminals.key_of(argument)
        precedence = self.terminals.precedences.get(key)
        if not precedence or (precedence.is_imported and not self.instance.rule.brings_precedence):
            return Variant((key,))
        return Variant((key,), VariantPrecedence(precedence))

    def _declared_precedence(self, choice: ast.Choice) -> VariantPrecedence:
        if choice.precedence is None:
            return NO_PRECEDENCE
        argument = self.instances.evaluate(choice.precedence, self.instance)
        value = argument.rule.name if isinstance(argument, _RuleInstance) else argument
        return VariantPrecedence(declared=self.terminals.precedence_of(value))

    def _must_inline(self, helper: int) -> bool:
        return self.bnf.rules[helper].name in self.inlined

    def _allow_inlining(self, helper: int) -> None:
        """Let the compiler ask for a helper rule to be inlined, unless it has asked already."""
        self.bnf.rules[helper].can_inline = not self._must_inline(helper)


def _fits(items: list[list[Variant]], limit: int) -> bool:
    """Whether the cross product of the items has at most `limit` variants."""
    counts = [len(variants) for variants in items if len(variants) > 1]
    return len(counts) <= limit.bit_length() and prod(counts) <= limit


def _items_run_once(template: Template) -> set[int]:
    """The items that the templates mention once, and not in a case, an arm or a default."""
    parts = list(walk_parts(template))
    choices = [part for part in parts if isinstance(part, Selection | TableCall)]
    uncertain = [part for choice in choices for part in choice.default or ()]
    for case in (case for choice in choices if isinstance(choice, Selection) for case in choice.cases):
        uncertain += (*case.arm, *(case.test if isinstance(case.test, tuple) else ()))
    in_branches = {inner.start for part in uncertain for inner in walk_parts(part) if isinstance(inner, Child)}
    uses = Counter(part.start for part in parts if isinstance(part, Child))
    return {index for index, count in uses.items() if count == 1} - in_branches


def _uses_context(template: Template, gathered: tuple[str, ...]) -> bool:
    """Whether a group's templates must run just where it completes, and so need a reduction of their own.

    A loop's helper rule serves for that. It holds for tables, `error` and named translations, and under `%gather` for
    an item that only an arm writes.
    """
    lowered = lower(template, Spacing(gathered=gathered))
    calls = (isinstance(node, TableCall | NamedOf) or is_builtin_call(node, "error") for node in walk(lowered))
    return bool(template.named) or lowered.naming.written is None or any(calls)


def _has_effects(template: Template) -> bool:
    return any(map(has_effect, walk(lower(template, Spacing()))))


@define(eq=False, slots=False)
class _RuleInstance:
    """A rule applied to its arguments. A rule without parameters has one instance."""

    rule: ast.Definition
    arguments: dict[str, _RuleArgument]  # by parameter
    name: str  # such as `list{W, ","}`
    depth: int = 0  # of nested braces in the name
    symbol: int | None = None  # assigned when the instance is first used as an item, and not only as an argument

    @cached_property
    def spellings(self) -> dict[str, str]:
        return {parameter: _spell(argument) for parameter, argument in self.arguments.items()}


# A value with its parameters substituted. A name is that of a terminal, or of a rule that has yet to get arguments.
_RuleArgument = _RuleInstance | ast.Name | ast.Literal | ast.Regex


class _InstanceTable:
    """Interns the instances of rules, and stops an instantiation that grows without end."""

    def __init__(self, definitions: Mapping[str, ast.Definition], bnf: BnfGrammar) -> None:
        self.pending: deque[_RuleInstance] = deque()  # the worklist: instances with a symbol but no productions yet
        self._definitions = definitions
        self._bnf = bnf
        self._plain: dict[str, _RuleInstance] = {}  # of rules without parameters, by key
        self._applied: dict[str, _RuleInstance] = {}  # the others, by name
        self._name_characters = limits.Budget(limits.SPEC_SIZE.value)

    def evaluate(self, value: ast.Value, within: _RuleInstance | None) -> _RuleArgument:
        """Substitute the arguments of `within` into a value, and instantiate the rules that the value applies."""
        if isinstance(value, ast.RuleApplication):
            return self._instantiate(value, within)
        if not isinstance(value, ast.Name):
            return value
        if within and value.key in within.arguments:
            return within.arguments[value.key]
        rule = self._definitions.get(value.key)
        if rule is None or rule.is_terminal or rule.parameters:
            return value
        if value.key not in self._plain:
            self._plain[value.key] = _RuleInstance(rule, {}, value.key)
        return self._plain[value.key]

    def symbol_of(self, instance: _RuleInstance) -> int:
        if instance.symbol is None:
            instance.symbol = self._bnf.add(BnfRule(instance.name, instance.rule.name.place, instance.rule))
            self.pending.append(instance)
        return instance.symbol

    def check_applied(self, argument: _RuleArgument) -> None:
        """Reject a rule with parameters that is used as an item without arguments."""
        if isinstance(argument, ast.Name):
            check_arity(self._definitions[argument.key], 0, argument)

    def _instantiate(self, application: ast.RuleApplication, within: _RuleInstance | None) -> _RuleInstance:
        applied = self.evaluate(application.rule, within)
        if not isinstance(applied, ast.Name):
            message = (
                f"`{brief(application.rule.text)}` is bound to `{brief(_spell(applied))}`, which takes no arguments"
            )
            raise spec_error(message, application.place, "pass the name of a rule with parameters for it")
        rule = self._definitions[applied.key]
        check_arity(rule, len(application.arguments), application.rule)
        arguments = [self.evaluate(argument, within) for argument in application.arguments]
        name = f"{applied.key}{{{', '.join(map(_spell, arguments))}}}"
        if name not in self._applied:
            depth = 1 + max(argument.depth if isinstance(argument, _RuleInstance) else 0 for argument in arguments)
            self._applied[name] = _RuleInstance(rule, dict(zip(rule.parameters, arguments, strict=True)), name, depth)
            self._check_growth(self._applied[name], application)
        return self._applied[name]

    def _check_growth(self, instance: _RuleInstance, application: ast.RuleApplication) -> None:
        subject = f"the arguments of `{brief(instance.rule.name.key)}` have"
        if len(self._applied) > limits.RULE_INSTANCES.value:
            raise SpecError(limits.RULE_INSTANCES.passed("the spec needs", application.place, _GROWTH_HINT))
        if instance.depth > limits.SPEC_NESTING.value:
            raise SpecError(limits.SPEC_NESTING.passed(subject, application.place, _GROWTH_HINT))
        if not self._name_characters.spend(len(instance.name)):
            raise SpecError(limits.SPEC_SIZE.passed(subject, application.place, _GROWTH_HINT))


def _spell(argument: _RuleArgument) -> str:
    return argument.name if isinstance(argument, _RuleInstance) else spell_atom(argument)
