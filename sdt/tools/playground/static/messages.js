// Errors, warnings and conflicts, listed under an editor.

import { button, element } from "./dom.js";

// Messages put the spec's own words between backticks.
const prose = (text) => text.split(/`([^`]+)`/).map((part, index) => (index % 2 ? element("code", "", part) : part));

// The message in short, as a tooltip has it.
export function describe({ text, help }) {
  const advice = help.map((line) => element("p", "help", ...prose(line)));
  return element("div", "message", element("p", "", ...prose(text)), ...advice);
}

// Marks the messages in the editor and lists them. `useExample` takes a conflict's example.
export function showMessages(editor, list, messages, useExample) {
  editor.mark(messages);
  listMessages(editor, list, messages, useExample);
}

export function listMessages(editor, list, messages, useExample) {
  const shown = JSON.stringify(messages);
  if (list.shown === shown) return; // a button in the list may have the focus
  list.shown = shown;
  list.replaceChildren(...messages.map((message) => item(editor, message, useExample)));
}

function item(editor, message, useExample) {
  const { severity, place, ranges, details, example } = message;
  const body = describe(message);
  const headline = body.firstChild;
  const where = ranges.length ? button("place", place ?? "here", () => editor.select(ranges[0])) : place;
  headline.prepend(element("b", "severity", severity), " ", ...(where ? [where, " "] : []));
  if (details.length) headline.after(element("pre", "", details.join("\n")));
  if (typeof example === "string") headline.after(button("example", "Try its example", () => useExample(example)));
  return element("li", severity, body);
}
