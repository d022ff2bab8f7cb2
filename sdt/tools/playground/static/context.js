// The panel beside the stepper's picture: a reduction's named translations, and what it does to the tables.

import { element, find } from "./dom.js";
import { visible } from "./stage.js";

export const hasNamed = ({ named }) => named.length > 0;
export const hasTableWork = ({ tables }) => tables.changes.length + tables.scopes.length > 0;

const name = (word) => element("code", "name", word);
const text = (value) => (value ? element("code", "text", visible(value)) : element("i", "", "empty"));
const row = (...parts) => element("li", "", ...parts.flat());

function namedRow(named) {
  const shown = named.text === null ? element("i", "", "too long to show") : text(named.text);
  return row(name(`.${named.name}`), " ", shown, named.how !== "defined" && ` ${named.how}`);
}

function changeRow({ table, method, key, value, earlier }) {
  const call = name(`${table}.${method}`);
  if (method === "next") return row(call, " gives ", text(value));
  return row(call, " ", text(key), " → ", text(value), earlier !== null && [", hiding ", text(earlier)]);
}

function scopeRow({ table, undone, more, counter }) {
  const entry = ({ key, value, restored }) =>
    restored === null ? [text(key), " → ", text(value), " is gone"] : [text(key), " → ", text(restored), " again"];
  const clauses = undone.map(entry);
  if (more) clauses.push([`${more} more undone`]);
  if (counter !== null) clauses.push([`the counter is back at ${counter}`]);
  const list = clauses.flatMap((clause, index) => [index ? ", " : ": ", ...clause]);
  return row(name(table), " ends a scope", clauses.length ? list : ", with nothing to undo");
}

// Each section shows for all of an input's reductions, or for none.
export function prepareContext(frames) {
  find("#named").hidden = !frames.some(hasNamed);
  find("#tables").hidden = !frames.some(hasTableWork);
  find("#context").hidden = find("#named").hidden && find("#tables").hidden;
}

export function drawContext({ named, tables: { changes, more, scopes } }) {
  const omitted = more ? [row(`and ${more} more`)] : [];
  find("#named ul").replaceChildren(...named.map(namedRow));
  find("#tables ul").replaceChildren(...changes.map(changeRow), ...omitted, ...scopes.map(scopeRow));
}
