// Ties the page together. The address holds the tick and the entity, so a view can be shared.

const PLAY_MILLIS = 120;
const FEWEST_MOMENTS_SHOWN = 12;
const slider = /** @type {HTMLInputElement} */ (byId("slider"));
/** `name` is whom the address asks for, who may have no timeline. */
const view = { moment: 0, name: "", zoom: 1, player: 0 };
/** @type {((moment: number) => void)[]} */
let legends = [];
/** All that the cursor moves in. @type {HTMLElement[]} */
let lanes = [];

const chosen = () => run.timelines.find(({ name }) => name === view.name);

function drawHeader() {
  document.title = `${run.title} · sbvm report`;
  byId("title").textContent = run.title;
  const [first, last] = [moments[0] ?? 0, moments.at(-1) ?? -1];
  /** @type {[number | null, string][]} */
  const facts = [
    [crowd.npcs, crowd.npcs === 1 ? "NPC" : "NPCs"],
    [last + 1 - first, `${last === first ? "tick" : "ticks"} of ${run.tickLength}`],
    [crowd.started, crowd.started === 1 ? "action started" : "actions started"],
    [crowd.failed, "failed"],
    [crowd.halted, "broken off"],
  ];
  for (const [count, what] of facts) {
    if (count !== null) byId("facts").append(element("li", "", element("b", "", grouped(count)), ` ${what}`));
  }
  const notes = [...run.notes];
  if (first > 0 && !run.isLive) notes.push(`The run goes on from a snapshot, at tick ${first}.`);
  if (stride > 1) {
    notes.push(`One tick in ${grouped(stride)} is shown, with the events that led up to it. sbvm explain shows any other.`);
  }
  if (run.followed < moments.length) {
    notes.push(`The timelines had no room from tick ${moments[run.followed]} on. With fewer, by --entity, they reach further.`);
  }
  if (crowd.moreArcs > 0) notes.push(`The charts leave out ${grouped(crowd.moreArcs)} of the life arcs.`);
  if (moments.length === 0) notes.push("No tick was run.");
  byId("notes").append(...notes.map((note) => element("p", "", note)));
  if (crowd.sample < crowd.npcs) byId("sample").textContent = `Shares are of a sample of ${grouped(crowd.sample)}.`;
}

/** @type {(moment: number, name?: string) => void} */
function show(moment, name = view.name) {
  view.moment = Math.max(0, Math.min(moment, moments.length - 1));
  view.name = name;
  const tick = moments[view.moment];
  const { day, time } = dateOf(tick);
  slider.value = String(view.moment);
  slider.setAttribute("aria-valuetext", `tick ${tick}, ${dated(tick)}`);
  byId("time").textContent = time;
  byId("day").textContent = day;
  byId("tick").textContent = `tick ${tick}`;
  lanes.forEach(({ style }) => style.setProperty("--cursor", across(view.moment + 0.5)));
  legends.forEach((update) => update(view.moment));
  const timeline = chosen();
  for (const radio of byId("timelines").querySelectorAll("input")) radio.checked = radio.value === name;
  const nobody = name ? `${name} is not in this report. sbvm run --entity picks whom one follows.` : "Nobody is followed.";
  byId("brain").replaceChildren(...(timeline ? drawBrain(timeline, view.moment) : [nobody]));
}

/** Browsers limit how often the address may change, so it does not follow a drag or a held key. */
function remember() {
  history.replaceState(null, "", `#${new URLSearchParams({ entity: view.name, tick: String(moments[view.moment]) })}`);
}

function recall() {
  const wanted = new URLSearchParams(location.hash.slice(1));
  // A tick between two moments has its events under the later one.
  const moment = moments.findLastIndex((tick) => tick < Number(wanted.get("tick"))) + 1;
  show(moment, wanted.get("entity") || (run.timelines[0]?.name ?? ""));
  if (location.hash) remember();
}

/** Goes to the shown entity's nearest event. @type {(direction: -1 | 1) => void} */
function skip(direction) {
  const moments = chosen()?.beats.map(([moment]) => moment) ?? [];
  const next = direction > 0 ? moments.find((it) => it > view.moment) : moments.findLast((it) => it < view.moment);
  show(next ?? view.moment);
  remember();
}

function togglePlay() {
  const isAtEnd = () => view.moment === moments.length - 1;
  if (view.player) {
    clearInterval(view.player);
    view.player = 0;
  } else {
    if (isAtEnd()) show(0);
    view.player = setInterval(() => {
      if (isAtEnd()) return togglePlay();
      show(view.moment + 1);
      remember();
    }, PLAY_MILLIS);
  }
  remember();
  byId("play").textContent = view.player ? "Pause" : "Play";
}

/** Pressing or dragging in a lane goes to that moment. @type {(event: PointerEvent) => void} */
function scrub(event) {
  const target = /** @type {Element} */ (event.target);
  const strip = target.closest(".lane .strip");
  const isPress = event.type === "pointerdown";
  // A zoomed strip moves with the cursor, and would run away from a drag.
  if (!strip || event.buttons !== 1 || (!isPress && view.zoom > 1)) return;
  const { left, width } = strip.getBoundingClientRect();
  const owner = isPress ? strip.closest(".npc")?.querySelector("input") : null;
  const moment = Math.floor(((event.clientX - left) / width) * moments.length);
  const { first, last } = /** @type {HTMLElement | null} */ (target.closest("[data-first]"))?.dataset ?? {};
  show(Math.min(Math.max(moment, Number(first ?? moment)), Number(last ?? moment)), owner?.value);
}

/** @type {(factor: number) => void} */
function zoom(factor) {
  view.zoom = Math.max(1, Math.min(view.zoom * factor, moments.length / FEWEST_MOMENTS_SHOWN));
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
  slider.addEventListener("keyup", remember);
  byId("timelines").addEventListener("change", ({ target }) => {
    show(view.moment, /** @type {HTMLInputElement} */ (target).value);
    remember();
  });
  byId("over-time").addEventListener("pointerdown", scrub);
  byId("over-time").addEventListener("pointermove", scrub);
  // A drag may end anywhere.
  addEventListener("pointerup", remember);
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
if (moments.length > 0) {
  slider.max = String(moments.length - 1);
  byId("timelines").append(...run.timelines.map(drawTimeline));
  legends = drawCharts();
  lanes = /** @type {HTMLElement[]} */ ([...document.querySelectorAll(".lane, .ruler")]);
  listen();
  recall();
  drawAxis();
}
