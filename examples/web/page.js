// Runs the module, and shows it. The writer's text only ever becomes `textContent`.

/**
 * @typedef {object} Meadow What `src/lib.rs` exports.
 * @property {WebAssembly.Memory} memory
 * @property {(length: number) => number} text
 * @property {() => number} load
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
 * @typedef {{npcs: number, ticks: number, actions: Tally[], explanation: string} | {fault: string | null}} Description
 */

const STEP_MILLIS = 1000 / 60;
const DESCRIBE_MILLIS = 250;
const TYPING_MILLIS = 200;

/** @type {(id: string) => HTMLElement} */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
const canvas = /** @type {HTMLCanvasElement} */ (byId("meadow"));
const source = /** @type {HTMLTextAreaElement} */ (byId("source"));
const chosen = /** @type {HTMLInputElement} */ (byId("chosen"));

/** @type {(id: string) => Uint8Array<ArrayBuffer>} */
const embedded = (id) => Uint8Array.from(atob(byId(id).textContent ?? ""), (it) => it.charCodeAt(0));
const { instance } = await WebAssembly.instantiate(embedded("module"));
const meadow = /** @type {Meadow} */ (/** @type {unknown} */ (instance.exports));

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

function load() {
  const bytes = new TextEncoder().encode(source.value);
  buffer(bytes.length).set(bytes);
  const { diagnostics, refusal, notes } = /** @type {Loaded} */ (answer(meadow.load()));
  byId("status").textContent = refusal ? `The last good version goes on, since ${refusal}.` : "This version runs.";
  byId("notes").replaceChildren(...diagnostics.map(link), ...notes.map((note) => element("li", note)));
  describe();
}

function describe() {
  const now = /** @type {Description} */ (answer(meadow.describe()));
  if ("fault" in now) {
    byId("figures").textContent = `Stopped, since ${now.fault}. An edit starts over.`;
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
  // Writing the same text would undo a selection.
  if (byId("explanation").textContent !== now.explanation) byId("explanation").textContent = now.explanation;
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

function choose() {
  meadow.choose(Math.min(Math.max(chosen.valueAsNumber || 1, 1), Number(chosen.max)) - 1);
  draw();
  describe();
}

let typing = 0;
source.addEventListener("input", () => {
  clearTimeout(typing);
  typing = window.setTimeout(load, TYPING_MILLIS);
});
canvas.addEventListener("click", ({ offsetX, offsetY }) => {
  chosen.valueAsNumber = meadow.nearest(offsetX / canvas.clientHeight, offsetY / canvas.clientHeight) + 1;
  choose();
});
chosen.addEventListener("input", choose);
byId("pause").addEventListener("click", () => pause(!isPaused));

source.value = new TextDecoder().decode(embedded("first-source"));
load();
tick();
draw();
pause(matchMedia("(prefers-reduced-motion: reduce)").matches);
setInterval(() => isPaused || describe(), DESCRIBE_MILLIS);
requestAnimationFrame(frame);
