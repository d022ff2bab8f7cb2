// The controls that walk through the reductions, and the caption that names each one's rule and group.

import { drawContext, hasNamed, hasTableWork, prepareContext } from "./context.js";
import { element, find } from "./dom.js";
import { drawFrame, hue, showHandle } from "./stage.js";

const WORK = {
  I: "appends one symbol",
  II: "widens the mark and leaves the buffer alone",
  III: "rebuilds the end of the buffer",
};
const PAUSE = { I: 900, II: 700, III: 1500 }; // ms for which playing shows a reduction

// Children that change places count for more than new text, and that for more than a mere rebuilding.
function interestOfBuffer({ group, runs }) {
  const moved = runs.map(({ child }) => child).filter((child) => child !== null);
  if (moved.some((child, index) => child < moved[index - 1])) return 3;
  const isText = (cell) => typeof cell === "string" && cell.trim();
  const hasNewText = runs.some(({ child, cells }) => child === null && cells.some(isText));
  if (moved.length > 1 && hasNewText) return 2;
  return group === "III" ? 1 : 0;
}

const interest = (frame) => interestOfBuffer(frame) + 4 * (hasNamed(frame) + hasTableWork(frame));

function drawCaption({ rule, words, group }) {
  const word = ([text, child]) => element(text.startsWith('"') ? "samp" : "span", hue(child), text);
  find("#rule-number").textContent = `Rule ${rule}`;
  find("#rule").replaceChildren(...words.map(word));
  find("#group").textContent = `Group ${group}`;
  find("#work").textContent = WORK[group];
}

// Makes room for the tallest caption, so that the buttons stay under the mouse during stepping.
function reserveCaption(frames) {
  const caption = find("#caption");
  caption.style.minHeight = "";
  const distinct = new Map(frames.map((frame) => [String(frame.words), frame]));
  const heights = [...distinct.values()].map((frame) => {
    drawCaption(frame);
    return caption.getBoundingClientRect().height;
  });
  caption.style.minHeight = `${Math.max(...heights)}px`;
}

export class Stepper {
  #spec;
  #input;
  #frames = [];
  #index = 0;
  #isCut = false;
  #timer = null;

  constructor(spec, input) {
    this.#spec = spec;
    this.#input = input;
    const goTo = (index) => {
      this.#pause();
      this.#step(index);
    };
    find("#back").addEventListener("click", () => goTo(this.#index - 1));
    find("#next").addEventListener("click", () => goTo(this.#index + 1));
    find("#step").addEventListener("input", (event) => goTo(event.target.valueAsNumber - 1));
    find("#play").addEventListener("click", () => {
      if (this.#timer) this.#pause();
      else this.#play((this.#index + 1) % this.#frames.length);
    });
    addEventListener("resize", () => {
      if (!this.#frames.length) return;
      reserveCaption(this.#frames);
      drawCaption(this.#frames[this.#index]);
      showHandle(find("#stage"));
    });
  }

  // Starts at the last of the reductions that say the most at a glance.
  show(frames, isCut) {
    if (!frames.length) return this.explain("There are no reductions to show for this input.");
    this.#reset(frames, "");
    this.#isCut = isCut;
    reserveCaption(frames);
    const scores = frames.map(interest);
    this.#draw(scores.lastIndexOf(Math.max(...scores)), false);
  }

  // Shows a reason in place of the picture.
  explain(reason) {
    this.#reset([], reason);
    find("#count").textContent = "";
  }

  #reset(frames, reason) {
    this.#pause();
    this.#frames = frames;
    find("#no-steps").textContent = reason;
    find("#picture").hidden = !frames.length;
    prepareContext(frames);
    find("#step").max = frames.length;
    for (const control of find("#stepper .bar").querySelectorAll("button, input")) control.disabled = !frames.length;
    for (const editor of [this.#spec, this.#input]) editor.light("reducing", []);
  }

  #play(index) {
    this.#step(index);
    if (index === this.#frames.length - 1) return this.#pause();
    find("#play").textContent = "Pause";
    this.#timer = setTimeout(() => this.#play(index + 1), PAUSE[this.#frames[index].group]);
  }

  #pause() {
    clearTimeout(this.#timer);
    this.#timer = null;
    find("#play").textContent = "Play";
  }

  // The editors follow only once the user steps, so that they stay quiet during typing.
  #step(index) {
    const frame = this.#frames[index];
    if (!frame) return;
    this.#draw(index, true);
    for (const [editor, range] of [[this.#spec, frame.spec_range], [this.#input, frame.input_range]]) {
      editor.light("reducing", range ? [range] : []);
      if (range) editor.reveal(range);
    }
  }

  #draw(index, isMoving) {
    const frame = this.#frames[index];
    this.#index = index;
    find("#step").value = index + 1;
    find("#count").textContent = `${index + 1} of ${this.#isCut ? "the first " : ""}${this.#frames.length}`;
    drawCaption(frame);
    drawContext(frame);
    drawFrame(find("#stage"), frame, isMoving);
  }
}
