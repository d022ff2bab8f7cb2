// The input's tree. Its rows are a flat list, top-down, so that a deep tree makes no deep markup.

import { element, find } from "./dom.js";
import { listMessages } from "./messages.js";

const ROOM_FOR_LABEL = 120; // px that are kept in view of the row with the focus

function drawRow({ depth, symbol, is_token: isToken, text, range: [from, to] }, hasChildren) {
  const kind = !isToken ? "rule" : symbol.startsWith('"') ? "syntax-literal" : "syntax-terminal";
  const remark = text ? element("samp", "", text) : !isToken && from === to && element("i", "", "empty");
  const row = element("div", "", element("span", "fold"), element("span", kind, symbol), remark && " ", remark);
  row.style.setProperty("--depth", depth);
  if (hasChildren) row.ariaExpanded = "true";
  return Object.assign(row, { role: "treeitem", tabIndex: -1, ariaLevel: String(depth + 1) });
}

export class Tree {
  #input;
  #list = find("#nodes");
  #nodes = []; // each with its `row`
  #current = null; // the row that Tab reaches
  #isStale = false;

  constructor(input) {
    this.#input = input;
    const rowOf = ({ target }) => target.closest("[role=treeitem]");
    const on = (type, listener) => this.#list.addEventListener(type, listener);
    on("mousemove", (event) => this.#mark(rowOf(event) ?? this.#focused)); // scrolling by key fires a mouseover
    on("mouseleave", () => this.#mark(this.#focused));
    on("focusin", (event) => rowOf(event) && this.#makeCurrent(rowOf(event)));
    on("focusout", () => this.#mark(null));
    on("click", (event) => event.target.matches(".fold") && this.#toggle(rowOf(event)));
    on("dblclick", (event) => !event.target.matches(".fold") && this.#toggle(rowOf(event)));
    on("keydown", (event) => this.#press(event));
  }

  get isOpen() {
    return !find("#tree").hidden;
  }

  show(nodes, isCut) {
    const count = nodes.length.toLocaleString("en");
    this.#reset(nodes, isCut ? `Only the first ${count} nodes are shown.` : "", []);
  }

  // Shows a reason, and perhaps the input's errors, in place of the tree.
  explain(reason, messages = []) {
    this.#reset([], reason, messages);
  }

  // After an edit, the ranges of the nodes are no longer those of the input.
  outdate() {
    this.#isStale = true;
  }

  #reset(nodes, note, messages) {
    const hadFocus = this.#focused;
    this.#nodes = nodes.map((node, index) => ({ ...node, row: drawRow(node, nodes[index + 1]?.depth > node.depth) }));
    this.#list.replaceChildren(...this.#nodes.map(({ row }) => row));
    this.#list.hidden = !nodes.length;
    this.#isStale = false;
    this.#current = this.#list.firstChild;
    if (this.#current) this.#current.tabIndex = 0;
    if (hadFocus) (this.#current ?? find("#tree-title")).focus();
    find("#tree-note").textContent = note;
    listMessages(this.#input, find("#tree .messages"), messages);
  }

  get #focused() {
    return this.#current === document.activeElement ? this.#current : null;
  }

  #nodeOf(row) {
    return this.#nodes.find((node) => node.row === row);
  }

  #mark(row) {
    const node = !this.#isStale && this.#nodeOf(row);
    this.#input.light("linked", node ? [node.range] : []);
    if (node) this.#input.reveal(node.range);
  }

  #makeCurrent(row) {
    this.#current.tabIndex = -1;
    this.#current = row;
    row.tabIndex = 0;
    this.#mark(row);
  }

  #toggle(row) {
    if (!row?.ariaExpanded) return;
    row.ariaExpanded = String(row.ariaExpanded === "false");
    let foldedAt = Infinity; // the depth of the folded node that the rows are in
    for (const each of this.#nodes) {
      each.row.hidden = each.depth > foldedAt;
      if (!each.row.hidden) foldedAt = each.row.ariaExpanded === "false" ? each.depth : Infinity;
    }
  }

  #press(event) {
    if (event.altKey || event.ctrlKey || event.metaKey || !this.#focused) return;
    const row = this.#current;
    const shown = this.#nodes.filter((node) => !node.row.hidden);
    const at = shown.findIndex((node) => node.row === row);
    const parent = shown.slice(0, at).findLast(({ depth }) => depth < shown[at].depth);
    const toggle = () => this.#toggle(row);
    const goTo = (node) => () => node && this.#moveTo(node.row);
    const action = {
      ArrowDown: goTo(shown[at + 1]),
      ArrowUp: goTo(shown[at - 1]),
      ArrowRight: row.ariaExpanded === "false" ? toggle : goTo(row.ariaExpanded && shown[at + 1]),
      ArrowLeft: row.ariaExpanded === "true" ? toggle : goTo(parent),
      Home: goTo(shown[0]),
      End: goTo(shown.at(-1)),
      Enter: toggle,
      " ": toggle,
    }[event.key];
    if (!action) return;
    event.preventDefault();
    action();
  }

  // A row is as wide as the whole tree, so the browser would not scroll sideways to its label.
  #moveTo(row) {
    row.focus({ preventScroll: true });
    const list = this.#list;
    const left = row.firstChild.offsetLeft;
    const within = (value, least, most) => Math.min(Math.max(value, least), most);
    list.scrollLeft = within(list.scrollLeft, left + ROOM_FOR_LABEL - list.clientWidth, left);
    list.scrollTop = within(list.scrollTop, row.offsetTop + row.offsetHeight - list.clientHeight, row.offsetTop);
  }
}
