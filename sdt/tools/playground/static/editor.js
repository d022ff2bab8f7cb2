// A pane's CodeMirror editor, behind the few operations that the page needs. A range is [from, to] in UTF-16 units.

import * as cm from "./vendor/codemirror.js";
import { find } from "./dom.js";
import { specLanguage } from "./language.js";
import { describe } from "./messages.js";

const light = cm.StateEffect.define();

// For each class name, the ranges that have it. An edit puts them all out.
const lights = cm.StateField.define({
  create: () => ({}),
  update(lit, transaction) {
    const changes = transaction.effects.filter((effect) => effect.is(light)).map((effect) => effect.value);
    if (transaction.docChanged) return {};
    return changes.length ? Object.assign({}, lit, ...changes) : lit;
  },
  provide: (field) =>
    cm.EditorView.decorations.from(field, (lit) => {
      const marks = Object.entries(lit).flatMap(([name, ranges]) =>
        ranges.map((range) => cm.Decoration.mark({ class: name }).range(...range)),
      );
      return cm.Decoration.set(marks, true);
    }),
});

// Tab is left unbound, so that it moves the focus.
const EDITABLE = [cm.history(), cm.keymap.of([...cm.defaultKeymap, ...cm.historyKeymap, ...cm.lintKeymap])];

const EXTENSIONS = {
  spec: [EDITABLE, specLanguage, cm.lineNumbers(), cm.bracketMatching()],
  input: [EDITABLE, cm.placeholder("Type something to translate")],
  // A carriage return must stay a character of its own, or the server's offsets would drift.
  output: [cm.keymap.of(cm.defaultKeymap), cm.EditorState.readOnly.of(true), cm.EditorState.lineSeparator.of("\n")],
};

export class Editor {
  onEdit = () => {};
  onPoint = () => {}; // gets the offset of the character at the mouse or the cursor, or null
  #extensions;
  #view;

  constructor(pane) {
    this.#extensions = [
      EXTENSIONS[pane],
      lights,
      cm.highlightSpecialChars(),
      cm.EditorView.lineWrapping,
      cm.EditorView.cspNonce.of(find("script[nonce]").nonce),
      cm.EditorView.contentAttributes.of({ "aria-labelledby": `${pane}-title` }),
      cm.EditorView.updateListener.of((update) => this.#notice(update)),
      cm.EditorView.domEventHandlers({
        mousemove: (event) => this.onPoint(this.#characterAt(event.clientX, event.clientY)),
        mouseleave: () => this.onPoint(null),
        blur: () => this.onPoint(null),
      }),
    ];
    this.#view = new cm.EditorView({ parent: find(`#${pane} .editor`), extensions: this.#extensions });
  }

  get text() {
    return this.#view.state.doc.toString();
  }

  // An edit, which can be undone.
  set text(text) {
    this.#view.dispatch({ changes: { from: 0, to: this.#view.state.doc.length, insert: text } });
  }

  // Starts afresh, with nothing to undo, and without calling onEdit.
  open(text) {
    this.#view.setState(cm.EditorState.create({ doc: text, extensions: this.#extensions }));
    this.#view.scrollDOM.scrollTop = 0;
  }

  light(className, ranges) {
    const visible = ranges.map((range) => this.#clamped(range)).filter(([from, to]) => from < to);
    this.#view.dispatch({ effects: light.of({ [className]: visible }) });
  }

  // Scrolls the editor, and never the page.
  reveal([from]) {
    const { scrollDOM, state } = this.#view;
    const line = this.#view.lineBlockAt(Math.min(from, state.doc.length));
    if (line.top < scrollDOM.scrollTop || line.bottom > scrollDOM.scrollTop + scrollDOM.clientHeight) {
      scrollDOM.scrollTop = line.top - scrollDOM.clientHeight / 2;
    }
  }

  select(range) {
    const [anchor, head] = this.#clamped(range);
    this.#view.dispatch({ selection: { anchor, head }, scrollIntoView: true });
    this.#view.focus();
  }

  mark(messages) {
    const diagnostics = messages.flatMap((message) =>
      message.ranges.map((range) => {
        const [from, to] = this.#clamped(range);
        const severity = message.severity === "note" ? "info" : message.severity;
        return { from, to, severity, message: message.text, renderMessage: () => describe(message) };
      }),
    );
    this.#view.dispatch(cm.setDiagnostics(this.#view.state, diagnostics));
  }

  #clamped(range) {
    return range.map((offset) => Math.min(offset, this.#view.state.doc.length));
  }

  #notice({ docChanged, selectionSet, state }) {
    if (docChanged) this.onEdit();
    else if (selectionSet) this.onPoint(Math.min(state.selection.main.head, state.doc.length - 1));
  }

  // CodeMirror gives the nearest gap between characters, even for a point far from any.
  #characterAt(x, y) {
    const gap = this.#view.posAtCoords({ x, y });
    if (gap === null) return null;
    const isHit = (offset) => {
      const box = offset >= 0 && this.#view.coordsForChar(offset);
      return box && box.left <= x && x <= box.right && box.top - 4 <= y && y <= box.bottom + 4;
    };
    return [gap, gap - 1].find(isHit) ?? null;
  }
}
