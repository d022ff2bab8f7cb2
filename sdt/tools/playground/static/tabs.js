// A list of tabs, each of which shows the panel that it controls. The arrow keys move among them.

import { find } from "./dom.js";

export function connectTabs(list, onChange) {
  const tabs = [...list.children];
  const choose = (chosen) => {
    chosen.focus();
    if (chosen.ariaSelected === "true") return;
    for (const tab of tabs) {
      tab.ariaSelected = String(tab === chosen);
      tab.tabIndex = tab === chosen ? 0 : -1;
      find(`#${tab.getAttribute("aria-controls")}`).hidden = tab !== chosen;
    }
    onChange();
  };
  for (const [index, tab] of tabs.entries()) {
    tab.addEventListener("click", () => choose(tab));
    tab.addEventListener("keydown", (event) => {
      const next = { ArrowLeft: index - 1, ArrowRight: (index + 1) % tabs.length, Home: 0, End: -1 }[event.key];
      if (next === undefined || event.altKey || event.metaKey) return;
      event.preventDefault();
      choose(tabs.at(next));
    });
  }
}
