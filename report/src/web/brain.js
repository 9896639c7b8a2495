// One entity's brain at one moment.

/** @type {(ref: Ref) => HTMLElement} */
function drawRow(ref) {
  /** @type {Row} */
  const { depth, title, status, notes, source } = run.pool[ref];
  const details = [...notes, ...(source ? [source] : [])].map((detail) => element("span", "", detail));
  const body = element("span", "body", title, element("small", "", ...details));
  body.style.setProperty("--depth", String(Math.min(depth, 16)));
  const label = element("span", "status", status === "unreached" ? "" : status);
  return element("li", `node ${status}`, label, body);
}

/** @type {(count: number, what: string) => HTMLElement[]} */
function omission(count, what) {
  return count > 0 ? [element("p", "faint", `sbvm explain shows ${grouped(count)} more ${what}.`)] : [];
}

/** @type {(tag: string, name: string, verdict: string, rows: Ref[]) => HTMLElement} */
function drawCard(tag, name, verdict, rows) {
  const head = [element("span", "tag", tag), element("b", "", name), element("span", "verdict", verdict)];
  return element("div", "slot", element("p", "", ...head), element("ol", "", ...rows.map(drawRow)));
}

/** @type {(slot: Slot) => HTMLElement} */
function drawSlot({ priority, tree, verdict, won, rows, omitted }) {
  const card = drawCard(priority, tree, verdict, rows);
  card.classList.toggle("won", won);
  card.append(...omission(omitted, "nodes"));
  return card;
}

/** @type {(title: string, parts: HTMLElement[]) => HTMLElement[]} */
const titled = (title, parts) => (parts.length > 0 ? [element("h3", "", title), ...parts] : []);

/** @type {(beat: [tick: number, beat: Ref]) => HTMLElement} */
function drawBeat([tick, ref]) {
  /** @type {Beat} */
  const { verb, call, place, prose } = run.pool[ref];
  const when = Object.assign(element("time", "", `${dateOf(tick).time} · tick ${tick}`), { title: dated(tick) });
  const scene = prose ? [element("p", "prose", prose)] : [];
  const deed = [`${verb} `, element("b", "", call), " ", element("span", "faint", place), ...scene];
  return element("li", "", ...(stride > 1 ? [when] : []), ...deed);
}

/** The events of the latest step that had any. @type {(timeline: Timeline, moment: number) => HTMLElement[]} */
function drawEvents(timeline, moment) {
  const entry = timeline.beats.findLast(([since]) => since <= moment);
  if (!entry) return [];
  const [when, beats, omitted] = entry;
  const [last] = beats[beats.length - 1];
  const date = dateOf(last).day === dateOf(moments[moment]).day ? dateOf(last).time : dated(last);
  const now = stride === 1 ? "This tick" : "Up to this tick";
  const more = omitted > 0 ? [element("p", "faint more", `And ${grouped(omitted)} more. --trace has every event.`)] : [];
  return titled(when === moment ? now : `Last, at ${date}`, [element("ul", "beats", ...beats.map(drawBeat)), ...more]);
}

/** @type {(timeline: Timeline, moment: number) => HTMLElement[]} */
function drawBrain(timeline, moment) {
  const prose = timeline.prose.map(([tag, text]) => Object.assign(element("p", "prose", text), { title: tag }));
  const head = [element("h2", "", timeline.name), ...prose];
  const { despawned } = timeline;
  if (despawned !== null && despawned <= moments[moment]) {
    return [...head, element("p", "", `Despawned at tick ${despawned}: ${dated(despawned)}.`), ...drawEvents(timeline, moment)];
  }
  const ref = timeline.brains.findLast(([since]) => since <= moment)?.[1] ?? null;
  if (ref === null || moment >= run.followed) {
    return [...head, element("p", "", "The report had no room for this tick. sbvm explain shows it.")];
  }
  /** @type {Brain} */
  const brain = run.pool[ref];
  /** @type {Arc[]} */
  const arcs = brain.arcs.map((arc) => run.pool[arc]);
  return [
    ...head,
    ...drawEvents(timeline, moment),
    ...titled("Brain, in the order that it is walked", brain.slots.map((slot) => drawSlot(run.pool[slot]))),
    ...titled("Life arcs", arcs.map(({ name, state, rows }) => drawCard(name, state ?? "not begun", "", rows))),
    ...omission(brain.omitted, "slots and life arcs"),
  ];
}

