// Ties the page together: an edit becomes questions to the server, and their answers fill the panes.

import { download, element, find } from "./dom.js";
import { readDraft, readOpenKey, writeDraft, writeOpenKey } from "./drafts.js";
import { Editor } from "./editor.js";
import { Examples, sample } from "./examples.js";
import { Links } from "./links.js";
import { showMessages } from "./messages.js";
import { Channel, request } from "./server.js";
import { Stepper } from "./stepper.js";
import { connectTabs } from "./tabs.js";
import { Tree } from "./tree.js";

const TYPING_PAUSE = 120; // ms
const USUAL_SPEC = "infix-to-rpn";

const [spec, input, output] = ["spec", "input", "output"].map((pane) => new Editor(pane));
const [menu, parser, reverse] = ["#specs", "#parser", "#reverse"].map(find);
const links = new Links(input, output);
const stepper = new Stepper(spec, input);
const tree = new Tree(input);
const examples = new Examples(useAsInput);
const translations = new Channel("translate", showTranslation);
const steps = new Channel("steps", showSteps);
const trees = new Channel("tree", showTree);
const checks = new Channel("check", showFindings);

let catalog = null;
let opened = null; // the open spec's key and name, its `text` on disk, and the `base` text that the edits began from
let wantsSample = false; // the input is to be one of the examples, once they are known
let isCurrent = false; // the output is the translation of what the editors hold
let isSaved = true;
let turned = null; // the input before and after the last change of direction
let checkedSpec = null; // the text that `findings` are for, or will be
let errors = [];
let findings = [];
let timer = null;
let translated = null; // the answer about what the editors hold, once it has come
const awaited = new Set(); // the panes whose answers the page is busy with

const entry = (key) => catalog.specs.find((each) => each.key === key);
const question = () => ({
  key: opened.key,
  spec: spec.text,
  input: input.text,
  parser: parser.value,
  reverse: reverse.checked,
  start: opened.start,
});

function setBusy(pane, isBusy) {
  if (isBusy) awaited.add(pane);
  else awaited.delete(pane);
  find("main").ariaBusy = String(awaited.size > 0);
}

async function start() {
  catalog = await request("specs");
  if (catalog.failure) return showFailure(catalog.failure);
  for (const [label, members] of Map.groupBy(catalog.specs, ({ heading }) => heading)) {
    const group = element("optgroup", "", ...members.map(({ name, key }) => new Option(name, key)));
    menu.append(Object.assign(group, { label }));
  }
  await open([readOpenKey(catalog.first), catalog.first, USUAL_SPEC].find(entry));
}

async function open(key) {
  menu.value = key;
  setBusy(stepper, true);
  const { text, failure } = await request(`specs/${encodeURIComponent(key)}`);
  if (menu.value !== key) return;
  const draft = readDraft(key);
  if (failure && draft.spec === undefined) {
    menu.value = opened?.key;
    return showFailure(failure);
  }
  opened = { ...entry(key), text, base: draft.base ?? text };
  writeOpenKey(catalog.first, key);
  document.title = `${opened.name} · sdt playground`;
  find("#start").hidden = !opened.start;
  find("#start code").textContent = opened.start;
  spec.open(draft.spec ?? text);
  input.open(draft.input ?? "");
  output.open("");
  parser.value = draft.parser ?? "auto";
  reverse.checked = draft.reverse ?? false;
  wantsSample = draft.input === undefined;
  [turned, checkedSpec, errors, findings] = [draft.turned, null, [], []];
  showSpecMessages();
  stepper.explain("");
  tree.explain("");
  changed();
}

// An unedited spec is not saved, so that it follows the file on disk.
function changed() {
  if (!opened) return;
  const isEdited = spec.text !== opened.text;
  if (!isEdited) opened.base = opened.text;
  isSaved = writeDraft(opened.key, {
    ...(isEdited && { spec: spec.text, base: opened.base }),
    input: wantsSample ? undefined : input.text,
    parser: parser.value,
    reverse: reverse.checked,
    turned,
  });
  find("#revert").hidden = !isEdited || opened.text === undefined;
  find("#outdated").hidden = opened.base === opened.text;
  isCurrent = false;
  translated = null;
  links.set([]);
  tree.outdate();
  translations.drop();
  steps.drop();
  trees.drop();
  if (spec.text !== checkedSpec) {
    checks.drop();
    checkedSpec = null;
  }
  setBusy(stepper, true);
  clearTimeout(timer);
  timer = setTimeout(() => translations.ask(question()), TYPING_PAUSE);
}

function showTranslation(answer) {
  if (answer.examples && wantsSample) return useAsInput(sample(answer.examples, reverse.checked));
  if (answer.examples) examples.set(answer.examples, reverse.checked);
  examples.follow(input.text);
  isCurrent = answer.output !== undefined;
  if (isCurrent) {
    output.text = answer.output;
    links.set(answer.links);
  }
  find("#output").classList.toggle("stale", !isCurrent);
  errors = answer.failure ?? answer.spec ?? [];
  if (checkedSpec === null) {
    findings = [];
    checkedSpec = spec.text;
    checks.ask({ key: opened.key, spec: checkedSpec, start: opened.start });
  }
  showSpecMessages();
  showMessages(input, find("#input .messages"), answer.input ?? []);
  showStatus(answer);
  translated = answer;
  askForTree();
  if (errors.length) finishWithoutSteps("The reductions will show here once the spec runs.");
  else if (reverse.checked) finishWithoutSteps("Turn Reverse off to step through a translation.");
  else steps.ask(question());
}

function showStatus(answer) {
  const outcome = isCurrent ? `Translated by ${answer.parser}` : answer.input ? "Input rejected" : "Not translated";
  find("#status").textContent = outcome + (isSaved ? "" : " · this browser cannot keep your edits");
  find("#status").className = isCurrent ? "" : "failed";
}

function showSteps({ frames, is_cut: isCut, failure, spec: faults }) {
  if (!frames) return finishWithoutSteps(`There are no reductions to show: ${(failure ?? faults)[0].text}.`);
  stepper.show(frames, isCut);
  setBusy(stepper, false);
}

function finishWithoutSteps(reason) {
  stepper.explain(reason);
  setBusy(stepper, false);
}

// A tree is made only while its tab is open. It needs a spec that compiles, but not one that runs.
function askForTree() {
  trees.drop();
  if (!tree.isOpen) return finishWithoutTree("");
  if (!translated) return;
  if (reverse.checked) return finishWithoutTree("Turn Reverse off to see the input's tree.");
  if (translated.failure) return showTree(translated);
  if (!translated.parser) return finishWithoutTree("The tree will show here once the spec has no errors.");
  setBusy(tree, true);
  trees.ask(question());
}

// The input's errors are listed here only if the translation has not listed any.
function showTree({ nodes, is_cut: isCut, input: rejection, is_ambiguous: isAmbiguous, failure, spec: faults }) {
  if (rejection) {
    const reason = isAmbiguous ? "ambiguous: it has more than one tree" : "rejected, so it has no tree";
    return finishWithoutTree(`The input is ${reason}.`, translated.input ? [] : rejection);
  }
  if (!nodes) return finishWithoutTree(`There is no tree to show: ${(failure ?? faults)[0].text}.`);
  tree.show(nodes, isCut);
  setBusy(tree, false);
}

function finishWithoutTree(reason, messages) {
  tree.explain(reason, messages);
  setBusy(tree, false);
}

// The translation has already reported a spec that cannot be read.
function showFindings(answer) {
  const unchecked = (cause) => ({ ...cause, severity: "note", text: `conflicts were not looked for: ${cause.text}` });
  findings = answer.findings ?? (errors.length ? [] : (answer.failure?.map(unchecked) ?? []));
  if (answer.failure) checkedSpec = null;
  showSpecMessages();
}

function showFailure(messages) {
  errors = messages;
  setBusy(stepper, false);
  showSpecMessages();
}

function showSpecMessages() {
  showMessages(spec, find("#spec .messages"), [...errors, ...findings], (example) => {
    [reverse.checked, turned] = [false, null];
    useAsInput(example);
  });
}

function useAsInput(text) {
  wantsSample = false;
  input.text = text;
  changed(); // even if the text is the same
}

// The output becomes the input. Turning straight back restores the input as it was typed.
function turnAround() {
  const before = input.text;
  const after = turned?.after === before ? turned.before : isCurrent ? output.text : before;
  turned = { before, after };
  useAsInput(after);
}

spec.onEdit = changed;
input.onEdit = () => {
  wantsSample = false;
  changed();
};
connectTabs(find("[role=tablist]"), askForTree);
menu.addEventListener("change", () => open(menu.value));
parser.addEventListener("change", changed);
reverse.addEventListener("change", turnAround);
find("#revert").addEventListener("click", () => {
  spec.text = opened.text;
  spec.select([0, 0]);
});
find("#download").addEventListener("click", () => opened && download(opened.name, spec.text));
start();
