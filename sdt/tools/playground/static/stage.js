// The picture of one reduction. Each symbol of the input string stands above its span of the output buffer, and
// ribbons lead from the handle's spans to their places in the new one.

import { element } from "./dom.js";

const HUES = 5;
const MOVE = { duration: 650, easing: "cubic-bezier(0.5, 0, 0.2, 1)", fill: "backwards" };
const SVG = "http://www.w3.org/2000/svg";

// The class that gives a child of the handle its colour.
export const hue = (child) => (child === null ? "" : `hue-${child % HUES}`);

export const visible = (text) =>
  text.replaceAll("\n", "↵").replaceAll("\t", "⇥").replace(/^ +| +$/g, (run) => "␣".repeat(run.length));

function chip({ name, text, mark }) {
  if (mark) return element("span", "chip", name, element("small", "", `(${mark})`));
  const token = element("span", "chip token", visible(text) || name);
  token.title = name;
  return token;
}

// An output symbol, a count of cells that are left out, or a marker of layout with the text that it has when flat.
function cell(content) {
  if (typeof content === "string") return element("span", "cell", visible(content));
  if (typeof content === "number") return element("span", "cell elided", `${content} more`);
  return element("span", "cell marker", element("i", "", content.marker), visible(content.text));
}

const span = (cells, className = "") => element("span", `span ${className}`, ...cells.map(cell));
const column = (className, ...rows) => element("div", `column ${className}`, ...rows);
const ellipsis = () => column("", element("span", "chip more", "…"));

export function drawFrame(stage, frame, isMoving) {
  const children = frame.handle.map((symbol, child) => column(hue(child), chip(symbol), span(symbol.cells, "before")));
  const runs = frame.runs.map(({ child, cells }) => span(cells, child === null ? "written" : hue(child)));
  const ribbons = document.createElementNS(SVG, "svg");
  const handle = element(
    "div",
    "handle",
    ribbons,
    element("div", "children", ...children, !children.length && column("", element("span", "chip more", "%empty"))),
    element("div", "result", element("div", "runs", ...runs), element("div", "new-mark", chip(frame.symbol))),
  );
  const behind = (symbol) => column("", chip(symbol), span(symbol.cells, "before"), span(symbol.cells, "after"));
  stage.replaceChildren(
    element("div", "behind", frame.more_behind && ellipsis(), ...frame.behind.map(behind)),
    handle,
    element("div", "ahead", ...frame.ahead.map((symbol) => column("", chip(symbol))), frame.more_ahead && ellipsis()),
  );
  showHandle(stage);

  const corner = handle.getBoundingClientRect();
  const moves = isMoving && !matchMedia("(prefers-reduced-motion: reduce)").matches;
  frame.runs.forEach(({ child }, index) => {
    const run = runs[index];
    if (child === null) {
      if (moves) run.animate({ opacity: [0, 0, 1] }, MOVE);
      return;
    }
    // A token has no span: it is copied from the input string.
    const from = children[child].querySelector(frame.handle[child].mark ? ".span" : ".chip").getBoundingClientRect();
    const to = run.getBoundingClientRect();
    ribbons.append(ribbon(from, to, corner, hue(child)));
    if (moves) run.animate({ translate: [`${from.x - to.x}px ${from.y - to.y}px`, "0 0"] }, MOVE);
  });
  if (moves) handle.querySelector(".new-mark").animate({ opacity: [0, 0, 1] }, MOVE);
}

// Scrolls the handle to the middle, or to its start if it does not fit.
export function showHandle(stage) {
  const handle = stage.querySelector(".handle");
  if (handle) stage.scrollLeft = handle.offsetLeft - Math.max(0, (stage.clientWidth - handle.offsetWidth) / 2);
}

// A band from the bottom of one box to the top of another. It bends only in the gap above the lower one.
function ribbon(from, to, corner, className) {
  const bend = Math.max(from.bottom, to.top - 44);
  const middle = (bend + to.top) / 2;
  const at = (x, y) => `${x - corner.x} ${y - corner.y}`;
  const path = document.createElementNS(SVG, "path");
  path.setAttribute("class", className);
  path.setAttribute(
    "d",
    `M${at(from.left, from.bottom)} L${at(from.left, bend)}
     C${at(from.left, middle)} ${at(to.left, middle)} ${at(to.left, to.top)} L${at(to.right, to.top)}
     C${at(to.right, middle)} ${at(from.right, middle)} ${at(from.right, bend)} L${at(from.right, from.bottom)} Z`,
  );
  return path;
}
