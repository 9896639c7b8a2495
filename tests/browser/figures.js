// Works out from a trace what a report should show.

import { START_MINUTES, TICK_MINUTES } from "./worlds.js";

/** @typedef {{tick: number, entity: string, event: string, action?: string, state?: string}} Event */
/** @typedef {{tick: number, deed: string}} Beat */

const VERBS = { start: "starts", success: "finishes", failure: "fails at", halt: "breaks off", enter: "is now" };

/** The default calendar is that of 2001. @type {(tick: number) => {time: string, day: string}} */
export function dateOf(tick) {
  const date = new Date(Date.UTC(2001, 0, 1, 0, START_MINUTES + tick * TICK_MINUTES));
  return { time: date.toISOString().slice(11, 16), day: DAYS.format(date) };
}
const DAYS = new Intl.DateTimeFormat("en-US", { weekday: "long", month: "long", day: "numeric", timeZone: "UTC" });

/** @type {(names: (string | undefined)[]) => Record<string, number>} */
function tally(names) {
  const counts = {};
  for (const name of names) if (name) counts[name] = (counts[name] ?? 0) + 1;
  return counts;
}

/** @type {(names: (string | undefined)[], whole: number) => Record<string, number>} */
const shares = (names, whole) =>
  Object.fromEntries(Object.entries(tally(names)).map(([name, count]) => [name, Math.round(100 * (count / whole))]));

/** One entity's events. An action that ends as it starts is one beat. @type {(events: Event[]) => Beat[]} */
function beatsOf(events) {
  return events.flatMap(({ tick, event, action, state }, at) => {
    const endsAtOnce = (start, end) =>
      start?.event === "start" && start.tick === end?.tick && ["success", "failure"].includes(end.event);
    if (endsAtOnce(events[at], events[at + 1])) return [];
    const verb = event === "success" && endsAtOnce(events[at - 1], events[at]) ? "does" : VERBS[event];
    return [{ tick, deed: `${verb} ${action ?? state}` }];
  });
}

/**
 * For each of `ticks`: the charts' legends, and each entity's beats since the one before.
 * @param {Event[]} trace From tick 0, even if `ticks` begin later.
 * @param {number[]} ticks
 * @param {Record<string, number>} despawns
 */
export function figuresOf(trace, ticks, despawns) {
  /** @type {Map<string, {state?: string, action?: string, since?: number, endedAt?: number}>} */
  const npcs = new Map();
  let next = 0;
  return ticks.map((now, moment) => {
    const step = [];
    for (; trace[next]?.tick <= now; next++) {
      const { tick, entity, event, action, state } = trace[next];
      const news = { enter: { state }, start: { action, since: tick, endedAt: Infinity } }[event] ?? { endedAt: tick };
      npcs.set(entity, { ...npcs.get(entity), ...news });
      if (moment > 0 || tick === now) step.push(trace[next]);
    }
    const alive = [...npcs].filter(([name]) => !(despawns[name] <= now)).map(([, npc]) => npc);
    const kinds = { start: "started", failure: "failed", halt: "broken off" };
    const legends = {
      Actions: shares(alive.map(({ action, endedAt }) => (endedAt >= now ? action : undefined)), alive.length),
      Mood: shares(alive.map(({ state }) => state), alive.length),
      Starts: tally(step.map(({ event, action }) => (event === "start" ? action : undefined))),
      Events: tally(step.map(({ event }) => kinds[event])),
    };
    const running = new Map([...npcs].filter(([, { endedAt }]) => endedAt === Infinity));
    return { legends, running, beats: (name) => beatsOf(step.filter(({ entity }) => entity === name)) };
  });
}
