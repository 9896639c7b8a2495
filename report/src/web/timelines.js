// A row of lanes for each followed entity.

const LABEL_PIXELS = 85;
/** With more timelines, all but the chosen one fold to a lane. */
const MOST_UNFOLDED = 8;
const MARKS = new Map([["breaks off", "halt"], ["fails at", "fail"], ["does", "instant"]]);

/**
 * Has a press on `target` go to one of the moments that it stands for, though it may be drawn wider.
 * @type {(target: HTMLElement, first: number, last: number) => void}
 */
const leadTo = (target, first, last) => void Object.assign(target.dataset, { first, last });

/** @type {(track: Track, className: string, hue: (stretch: Stretch) => string) => HTMLElement} */
function drawTrack(track, className, hue) {
  const strip = element("div", "strip");
  track.forEach(([start, value, since], at) => {
    if (value === null) return;
    /** @type {Stretch} */
    const stretch = run.pool[value];
    const span = element("div", "span", element("span", "", stretch.name));
    const end = track[at + 1]?.[0] ?? run.followed;
    // What makes no event is noticed only at a moment.
    const isExact = since !== null || (start > 0 ? stride === 1 : moments[0] === 0);
    span.title = `${stretch.name} (${stretch.within}), ${isExact ? "from" : "by"} ${dated(since ?? moments[start])}`;
    leadTo(span, start, end - 1);
    span.style.left = across(start);
    span.style.width = across(end - start);
    span.style.setProperty("--hue", hue(stretch));
    strip.append(span);
  });
  return element("div", `lane ${className}`, strip);
}

/** @type {(timeline: Timeline) => HTMLElement} */
function drawMarks(timeline) {
  const strip = element("div", "strip");
  for (const [moment, events, omitted] of timeline.beats) {
    /** @type {(Beat & {tick: number})[]} */
    const beats = events.map(([tick, ref]) => ({ tick, ...run.pool[ref] }));
    const notable = [...MARKS].find(([verb]) => beats.some((beat) => beat.verb === verb));
    if (!notable) continue;
    const mark = element("i", `mark ${notable[1]}`);
    const lines = beats.map(({ tick, verb, call }) => `${dateOf(tick).time} ${verb} ${call}`);
    mark.title = [...lines, ...(omitted > 0 ? [`and ${grouped(omitted)} more`] : [])].join("\n");
    mark.style.left = across(moment + 0.5);
    leadTo(mark, moment, moment);
    strip.append(mark);
  }
  return element("div", "lane marks", strip);
}

/** @type {(timeline: Timeline) => HTMLElement} */
function drawTimeline(timeline) {
  const radio = Object.assign(document.createElement("input"), { type: "radio", name: "npc" });
  radio.value = timeline.name;
  const npc = element("div", "npc", element("label", "", radio, element("span", "", timeline.name)));
  npc.classList.toggle("folds", run.timelines.length > MOST_UNFOLDED);
  /** @type {(label: string, lane: HTMLElement) => void} */
  const addRow = (label, lane) =>
    npc.append(element("div", "row", Object.assign(element("span", "", label), { title: label }), lane));

  if (timeline.blocks.length > 0) {
    addRow("schedule", drawTrack(timeline.blocks, "", () => "var(--hue-other)"));
  }
  addRow("behavior", drawTrack(timeline.behaviors, "tall", (it) => hueOf(crowd.behaviors, it.name)));
  timeline.actions.forEach((track, channel) => {
    addRow(channel === 0 ? "action" : "beside it", drawTrack(track, "", (it) => hueOf(crowd.behaviors, it.hue ?? "")));
  });
  addRow("", drawMarks(timeline));
  for (const [arc, track] of Object.entries(timeline.arcs)) {
    const states = [...new Set(track.map(([, state]) => state !== null && run.pool[state].name))];
    const chart = crowd.arcs.find(({ title }) => title === arc);
    /** @type {(stretch: Stretch) => string} */
    const hue = ({ name }) => (chart ? hueOf(chart, name) : `var(--hue-${(3 + states.indexOf(name)) % 10})`);
    addRow(arc, drawTrack(track, "", hue));
  }
  npc.append(...omission(timeline.moreArcs, "life arcs"));
  return npc;
}

function drawAxis() {
  const [axis, count] = [byId("axis"), moments.length];
  const fits = (/** @type {number} */ step) => (axis.clientWidth * step) / count >= LABEL_PIXELS;
  const step = [1, 2, 3, 6, 12, 24, 36, 60, 72, 120, 144, 180, 288, 360, 576, 720].find(fits) ?? count;
  axis.replaceChildren();
  let lastDay = dateOf(moments[0]).day;
  for (let moment = 0; moment < count; moment += step) {
    const { day, time } = dateOf(moments[moment]);
    // "Monday, January 1" as "Jan 1".
    const date = () => day.replace(/^.*, (.{1,3}).*( \d+)$/su, "$1$2");
    const label = element("span", "", day === lastDay ? time : `${date()}, ${time}`);
    label.style.left = across(moment);
    axis.append(label);
    lastDay = day;
  }
}

