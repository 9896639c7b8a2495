// Ties the page together. The address holds the tick and the entity, so a view can be shared.

const PLAY_MILLIS = 120;
const FEWEST_MOMENTS_SHOWN = 12;
const slider = /** @type {HTMLInputElement} */ (byId("slider"));
const view = { moment: 0, npc: 0, zoom: 1, player: 0 };
/** @type {((moment: number) => void)[]} */
let legends = [];

function drawHeader() {
  document.title = `${run.title} · sbvm report`;
  byId("title").textContent = run.title;
  const last = run.moments.at(-1)?.[0] ?? -1;
  /** @type {[number, string][]} */
  const facts = [
    [run.npcs, run.npcs === 1 ? "NPC" : "NPCs"],
    [last + 1, `ticks of ${run.tickLength}`],
    [run.started, "actions started"],
    [run.halted, "broken off"],
  ];
  byId("facts").append(...facts.map(([count, what]) => element("li", "", element("b", "", grouped(count)), ` ${what}`)));
  const notes = [...run.notes];
  if (run.stride > 1) notes.push(`One tick in ${grouped(run.stride)} is shown. sbvm explain shows any other.`);
  if (run.moments.length === 0) notes.push("No tick was run.");
  byId("notes").append(...notes.map((note) => element("p", "", note)));
  if (run.sample < run.npcs) byId("sample").textContent = `Shares are of a sample of ${grouped(run.sample)}.`;
}

/** @type {(moment: number, npc?: number) => void} */
function show(moment, npc = view.npc) {
  view.moment = Math.max(0, Math.min(moment, run.moments.length - 1));
  view.npc = npc;
  const [tick, day, time] = run.moments[view.moment];
  slider.value = String(view.moment);
  slider.setAttribute("aria-valuetext", `tick ${tick}, ${time}, ${run.pool[day]}`);
  byId("time").textContent = time;
  byId("day").textContent = run.pool[day];
  byId("tick").textContent = `tick ${tick}`;
  byId("over-time").style.setProperty("--cursor", across(view.moment + 0.5));
  legends.forEach((update) => update(view.moment));
  const timeline = run.timelines[npc];
  if (timeline) byId("timelines").querySelectorAll("input")[npc].checked = true;
  byId("brain").replaceChildren(...(timeline ? drawBrain(timeline, view.moment) : ["Nobody is followed."]));
}

/** Browsers limit how often the address may change, so it follows only finished gestures. */
function remember() {
  const entity = run.timelines[view.npc]?.name ?? "";
  history.replaceState(null, "", `#${new URLSearchParams({ entity, tick: String(run.moments[view.moment][0]) })}`);
}

function recall() {
  const wanted = new URLSearchParams(location.hash.slice(1));
  const npc = run.timelines.findIndex(({ name }) => name === wanted.get("entity"));
  show(run.moments.findLastIndex(([tick]) => tick <= Number(wanted.get("tick"))), Math.max(0, npc));
}

/** Goes to the shown entity's nearest event. @type {(direction: -1 | 1) => void} */
function skip(direction) {
  const moments = run.timelines[view.npc]?.beats.map(([moment]) => moment) ?? [];
  const next = direction > 0 ? moments.find((it) => it > view.moment) : moments.findLast((it) => it < view.moment);
  show(next ?? view.moment);
  remember();
}

function togglePlay() {
  const isAtEnd = () => view.moment === run.moments.length - 1;
  if (view.player) {
    clearInterval(view.player);
    view.player = 0;
    remember();
  } else {
    if (isAtEnd()) show(0);
    view.player = setInterval(() => (isAtEnd() ? togglePlay() : show(view.moment + 1)), PLAY_MILLIS);
  }
  byId("play").textContent = view.player ? "Pause" : "Play";
}

/** Pressing or dragging in a lane goes to that moment. @type {(event: PointerEvent) => void} */
function scrub(event) {
  const strip = /** @type {Element} */ (event.target).closest(".lane .strip");
  const isPress = event.type === "pointerdown";
  // A zoomed strip moves with the cursor, and would run away from a drag.
  if (!strip || event.buttons !== 1 || (!isPress && view.zoom > 1)) return;
  const { left, width } = strip.getBoundingClientRect();
  const owner = isPress ? strip.closest(".npc")?.querySelector("input") : null;
  show(Math.floor(((event.clientX - left) / width) * run.moments.length), owner ? Number(owner.value) : view.npc);
}

/** @type {(factor: number) => void} */
function zoom(factor) {
  view.zoom = Math.max(1, Math.min(view.zoom * factor, run.moments.length / FEWEST_MOMENTS_SHOWN));
  byId("over-time").style.setProperty("--zoom", String(view.zoom));
  drawAxis();
}

function toggleTheme() {
  const { style } = document.documentElement;
  const isDark = style.colorScheme ? style.colorScheme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  style.colorScheme = isDark ? "light" : "dark";
}

function listen() {
  slider.addEventListener("input", () => show(slider.valueAsNumber));
  slider.addEventListener("pointerup", remember);
  slider.addEventListener("keyup", remember);
  byId("timelines").addEventListener("change", ({ target }) => {
    show(view.moment, Number(/** @type {HTMLInputElement} */ (target).value));
    remember();
  });
  byId("over-time").addEventListener("pointerdown", scrub);
  byId("over-time").addEventListener("pointermove", scrub);
  byId("over-time").addEventListener("pointerup", remember);
  /** @type {[id: string, key: string, act: () => void][]} */
  const buttons = [
    ["back", "[", () => skip(-1)],
    ["forward", "]", () => skip(1)],
    ["zoom-out", "-", () => zoom(1 / 2)],
    ["zoom-in", "+", () => zoom(2)],
  ];
  buttons.forEach(([id, , act]) => byId(id).addEventListener("click", act));
  byId("play").addEventListener("click", togglePlay);
  addEventListener("hashchange", recall);
  addEventListener("resize", drawAxis);
  addEventListener("keydown", ({ key, metaKey, ctrlKey, altKey }) => {
    // Some keyboards type brackets with AltGr, which is both Ctrl and Alt.
    if (!metaKey && (!ctrlKey || altKey)) buttons.find((button) => button[1] === key)?.[2]();
  });
}

drawHeader();
byId("theme").addEventListener("click", toggleTheme);
if (run.moments.length > 0) {
  slider.max = String(run.moments.length - 1);
  byId("timelines").append(...run.timelines.map(drawTimeline));
  legends = drawCharts();
  listen();
  recall();
  drawAxis();
}
