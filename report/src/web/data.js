// The run, as page/mod.rs writes it. A world's text reaches the page only through `element`,
// `textContent` and attributes, so it is never read as markup.

/**
 * @typedef {number} Ref A position in the pool.
 * @typedef {[moment: number, value: Ref | null, since: number | null][]} Track
 * @typedef {{name: string, within: string, hue?: string}} Stretch
 * @typedef {{verb: string, call: string, place: string, prose: string | null}} Beat
 * @typedef {{depth: number, title: string, status: string, notes: string[], source: string | null}} Row
 * @typedef {{priority: string, tree: string, verdict: string, won: boolean, rows: Ref[], omitted: number}} Slot
 * @typedef {{name: string, state: string | null, rows: Ref[]}} Arc
 * @typedef {{slots: Ref[], arcs: Ref[], omitted: number}} Brain
 * @typedef {{title: string, series: [string, number[]][], others: number[] | null, names: string[],
 *   leaders: [name: number, count: number][][]}} Chart
 * @typedef {[moment: number, beats: [tick: number, beat: Ref][], omitted: number]} Entry
 * @typedef {{name: string, prose: [string, string][], blocks: Track, behaviors: Track, actions: Track[],
 *   arcs: Record<string, Track>, moreArcs: number, brains: Track, beats: Entry[], despawned: number | null}} Timeline
 * @typedef {{stride: number, moments: number[], stamps: Record<number, [day: Ref, time: string]>}} Clock
 * @typedef {{npcs: number, sample: number, alive: number[], started: number, failed: number | null, halted: number,
 *   behaviors: Chart, actions: Chart, arcs: Chart[], moreArcs: number, starts: Chart, events: Chart}} Crowd
 * @typedef {{title: string, notes: string[], isLive: boolean, tickLength: string, clock: Clock, followed: number,
 *   timelines: Timeline[], crowd: Crowd, pool: any[]}} Run
 */

/** @type {(id: string) => HTMLElement} */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @type {Run} */
const run = JSON.parse(byId("data").textContent ?? "");
const { clock: { moments, stride }, crowd } = run;

/** @type {(tag: string, className: string, ...children: (Node | string)[]) => HTMLElement} */
function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

/** @type {(count: number) => string} */
const grouped = (count) => count.toLocaleString("en");

/** How far across a lane a moment begins. @type {(moment: number) => string} */
const across = (moment) => `${(100 * moment) / moments.length}%`;

/** @type {(tick: number) => {day: string, time: string}} */
function dateOf(tick) {
  const [day, time] = run.clock.stamps[tick];
  return { day: run.pool[day], time };
}

/** Such as "10:00, Tuesday, January 2". @type {(tick: number) => string} */
const dated = (tick) => `${dateOf(tick).time}, ${dateOf(tick).day}`;

/** The colour of a name in a chart. @type {(chart: Chart | undefined, name: string) => string} */
function hueOf(chart, name) {
  const rank = chart?.series.findIndex(([known]) => known === name) ?? -1;
  return `var(--hue-${rank < 0 ? "other" : rank})`;
}

