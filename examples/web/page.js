// Runs the module, and shows it. The writer's text only ever becomes `textContent`.

/**
 * @typedef {object} Meadow What `src/lib.rs` exports.
 * @property {WebAssembly.Memory} memory
 * @property {(length: number) => number} text
 * @property {() => number} load
 * @property {() => void} restart
 * @property {() => number} tick
 * @property {() => void} act
 * @property {(width: number, height: number) => number} draw
 * @property {(x: number, y: number) => number} nearest
 * @property {(rabbit: number) => void} choose
 * @property {() => number} describe
 *
 * @typedef {{isError: boolean, line: number, column: number, message: string, help: string | null}} Diagnostic
 * @typedef {{diagnostics: Diagnostic[], refusal: string | null, notes: string[]}} Loaded
 * @typedef {{name: string, count: number, colour: number[]}} Tally
 * @typedef {{npcs: number, ticks: number, actions: Tally[], explanation: string | null} | {fault: string | null}} Description
 */

const STEP_MILLIS = 1000 / 60;
const DESCRIBE_MILLIS = 250;
const TYPING_MILLIS = 200;
const STORAGE_KEY = "sbvm/meadow.sb";

/** @type {(id: string) => HTMLElement} */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
const canvas = /** @type {HTMLCanvasElement} */ (byId("meadow"));
const source = /** @type {HTMLTextAreaElement} */ (byId("source"));
const chosen = /** @type {HTMLInputElement} */ (byId("chosen"));
const revert = /** @type {HTMLButtonElement} */ (byId("revert"));

/** @type {(id: string) => Uint8Array<ArrayBuffer>} */
const embedded = (id) => Uint8Array.from(atob(byId(id).textContent ?? ""), (it) => it.charCodeAt(0));
const { instance } = await WebAssembly.instantiate(embedded("module"));
const meadow = /** @type {Meadow} */ (/** @type {unknown} */ (instance.exports));
const firstSource = new TextDecoder().decode(embedded("first-source"));

let isPaused = false;
/** The times of the ticks since the figures were last shown. @type {number[]} */
let times = [];
let tickMillis = 0;

/** @type {(length: number) => Uint8Array} */
function buffer(length) {
  // This may grow the memory, so it comes before the view.
  const start = meadow.text(length) >>> 0;
  return new Uint8Array(meadow.memory.buffer, start, length);
}

/** @type {(length: number) => unknown} */
const answer = (length) => JSON.parse(new TextDecoder().decode(buffer(length)));

/** @type {(tag: string, text: string) => HTMLElement} */
const element = (tag, text) => Object.assign(document.createElement(tag), { textContent: text });

/** @type {(diagnostic: Diagnostic) => HTMLElement} */
function link({ isError, line, column, message, help }) {
  const severity = isError ? "error" : "warning";
  const button = element("button", `${line}:${column} ${severity}: ${message}${help ? `; ${help}` : ""}`);
  button.className = severity;
  button.addEventListener("click", () => {
    const lines = source.value.split("\n").slice(0, line);
    const before = [...(lines.pop() ?? "")].slice(0, column - 1).join("");
    const at = [...lines, before].join("\n").length;
    source.setSelectionRange(at, at);
    source.focus();
  });
  const item = element("li", "");
  item.append(button);
  return item;
}

/** @type {(diagnostics: Diagnostic[]) => void} */
function numberLines(diagnostics) {
  const numbers = source.value.split("\n").map((_, at) => element("div", `${at + 1}`));
  for (const { line, isError } of diagnostics) numbers[line - 1]?.classList.add(isError ? "error" : "warning");
  const lines = document.createDocumentFragment();
  numbers.forEach((number) => lines.append(number));
  byId("lines").replaceChildren(lines);
  byId("lines").scrollTop = source.scrollTop;
}

/** A browser may refuse storage, or have no room. @type {<T>(use: (storage: Storage) => T) => T | null} */
function withStorage(use) {
  try {
    return use(localStorage);
  } catch {
    byId("keeping").textContent = "reloads as you type, but this browser will not keep it";
    return null;
  }
}

function noteEdit() {
  const isEdited = source.value !== firstSource;
  withStorage((storage) => (isEdited ? storage.setItem(STORAGE_KEY, source.value) : storage.removeItem(STORAGE_KEY)));
  revert.disabled = !isEdited;
  numberLines([]);
}

/** The meadow goes on with `text`, unless that is refused. @type {(text: string) => Loaded} */
function compile(text) {
  const bytes = new TextEncoder().encode(text);
  buffer(bytes.length).set(bytes);
  return /** @type {Loaded} */ (answer(meadow.load()));
}

function load() {
  const { diagnostics, refusal, notes } = compile(source.value);
  byId("status").textContent = refusal ? `The last good version goes on, since ${refusal}.` : "This version runs.";
  byId("notes").replaceChildren(...diagnostics.map(link), ...notes.map((note) => element("li", note)));
  numberLines(diagnostics);
  draw();
  describe();
}

function describe() {
  const now = /** @type {Description} */ (answer(meadow.describe()));
  if ("fault" in now) {
    byId("figures").textContent = `Stopped, since ${now.fault}. Restart, or an edit, starts over.`;
    return;
  }
  if (times.length) tickMillis = times.reduce((sum, time) => sum + time) / times.length;
  times = [];
  const npcs = now.npcs.toLocaleString("en");
  byId("figures").textContent = `${npcs} NPCs · tick ${now.ticks} · ${tickMillis.toFixed(2)} ms a tick, writes included`;
  byId("legend").replaceChildren(
    ...now.actions.map(({ name, count, colour }) => {
      const item = element("li", `${name} ${count.toLocaleString("en")}`);
      item.style.setProperty("--colour", `rgb(${colour})`);
      return item;
    }),
  );
  chosen.max = `${now.npcs}`;
  const explanation = now.explanation ?? `There is no such rabbit. Their numbers go from 1 to ${npcs}.`;
  // Writing the same text would undo a selection.
  if (byId("explanation").textContent !== explanation) byId("explanation").textContent = explanation;
}

function draw() {
  const { width, height } = canvas;
  const start = meadow.draw(width, height) >>> 0;
  const pixels = new Uint8ClampedArray(meadow.memory.buffer, start, 4 * width * height);
  canvas.getContext("2d")?.putImageData(new ImageData(pixels, width, height), 0, 0);
}

function tick() {
  const start = performance.now();
  if (!meadow.tick()) return;
  times.push(performance.now() - start);
  meadow.act();
}

let due = 0;

/** @param {number} now */
function frame(now) {
  // A slow machine gets a slow meadow, and not a backlog.
  due = Math.max(due, now - 2 * STEP_MILLIS);
  if (!isPaused && due <= now) {
    for (; due <= now; due += STEP_MILLIS) tick();
    draw();
  }
  requestAnimationFrame(frame);
}

/** @param {boolean} pauses */
function pause(pauses) {
  isPaused = pauses;
  byId("pause").textContent = pauses ? "Resume" : "Pause";
  describe();
}

function restart() {
  meadow.restart();
  load();
  // A reload ends the record of the last walk, so the tick comes after it.
  tick();
  draw();
  describe();
}

function choose() {
  meadow.choose(chosen.validity.valid ? chosen.valueAsNumber - 1 : -1);
  draw();
  describe();
}

let typing = 0;
source.addEventListener("input", () => {
  noteEdit();
  clearTimeout(typing);
  typing = window.setTimeout(load, TYPING_MILLIS);
});
source.addEventListener("scroll", () => (byId("lines").scrollTop = source.scrollTop));
revert.addEventListener("click", () => {
  if (!confirm("Discard your edits, and go back to the first source?")) return;
  source.value = firstSource;
  noteEdit();
  load();
});
byId("restart").addEventListener("click", restart);
canvas.addEventListener("click", ({ offsetX, offsetY }) => {
  chosen.valueAsNumber = meadow.nearest(offsetX / canvas.clientHeight, offsetY / canvas.clientHeight) + 1;
  choose();
});
chosen.addEventListener("input", choose);
byId("pause").addEventListener("click", () => pause(!isPaused));

source.value = withStorage((storage) => storage.getItem(STORAGE_KEY)) ?? firstSource;
noteEdit();
// A kept source may have errors, and then the first one is the last good version.
if (compile(source.value).refusal) compile(firstSource);
restart();
pause(matchMedia("(prefers-reduced-motion: reduce)").matches);
setInterval(() => isPaused || describe(), DESCRIBE_MILLIS);
requestAnimationFrame(frame);
