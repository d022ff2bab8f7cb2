// The spec's %test lines, as inputs to try.

import { find } from "./dom.js";

const LONGEST_LABEL = 60;

export class Examples {
  #texts = []; // as the editor would hold them

  constructor(use) {
    const menu = find("#examples");
    menu.addEventListener("change", () => menu.selectedIndex && use(this.#texts[menu.selectedIndex - 1]));
  }

  set(examples, isReversed) {
    const usable = examples.filter(({ output }) => !isReversed || output !== null);
    this.#texts = usable.map(({ input, output }) => (isReversed ? output : input).replace(/\r\n?/g, "\n"));
    const label = (text, index) =>
      (text.slice(0, LONGEST_LABEL) || "(empty)") + (usable[index].output === null ? " (an error)" : "");
    const menu = find("#examples");
    menu.replaceChildren(...["Examples", ...this.#texts.map(label)].map((text) => new Option(text)));
    menu.hidden = !usable.length;
  }

  // The menu names an example only while the input is that example.
  follow(input) {
    find("#examples").selectedIndex = this.#texts.indexOf(input) + 1;
  }
}

// What a spec opens with: the longest example that translates, and into something else if there is one.
export function sample(examples, isReversed) {
  const accepted = examples.filter(({ output }) => output !== null);
  const altered = accepted.filter(({ input, output }) => input !== output);
  const texts = (altered.length ? altered : accepted).map(({ input, output }) => (isReversed ? output : input));
  return texts.reduce((longest, text) => (text.length > longest.length ? text : longest), "");
}
