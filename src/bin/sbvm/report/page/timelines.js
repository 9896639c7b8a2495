// A row of lanes for each followed entity.

const LABEL_PIXELS = 85;
const MARKS = new Map([["breaks off", "halt"], ["fails at", "fail"], ["does", "instant"]]);

/** @type {(track: Track, className: string, hue: (stretch: Stretch) => string) => HTMLElement} */
function drawTrack(track, className, hue) {
  const strip = element("div", "strip");
  track.forEach(([start, value], at) => {
    if (value === null) return;
    /** @type {Stretch} */
    const stretch = run.pool[value];
    const span = element("div", "span", element("span", "", stretch.name));
    span.title = `${stretch.name} (${stretch.within}), from ${run.moments[start][2]}`;
    span.style.left = across(start);
    span.style.width = across((track[at + 1]?.[0] ?? run.followed) - start);
    span.style.setProperty("--hue", hue(stretch));
    strip.append(span);
  });
  return element("div", `lane ${className}`, strip);
}

/** @type {(timeline: Timeline) => HTMLElement} */
function drawMarks(timeline) {
  const strip = element("div", "strip");
  for (const [moment, refs] of timeline.beats) {
    /** @type {Beat[]} */
    const beats = refs.map((ref) => run.pool[ref]);
    const notable = [...MARKS].find(([verb]) => beats.some((beat) => beat.verb === verb));
    if (!notable) continue;
    const mark = element("i", `mark ${notable[1]}`);
    mark.title = beats.map((beat) => `${beat.verb} ${beat.call}`).join(", ");
    mark.style.left = across(moment);
    strip.append(mark);
  }
  return element("div", "lane marks", strip);
}

/** @type {(timeline: Timeline, position: number) => HTMLElement} */
function drawTimeline(timeline, position) {
  const radio = Object.assign(document.createElement("input"), { type: "radio", name: "npc" });
  radio.value = String(position);
  const npc = element("div", "npc", element("label", "", radio, timeline.name));
  /** @type {(label: string, lane: HTMLElement) => void} */
  const addRow = (label, lane) =>
    npc.append(element("div", "row", Object.assign(element("span", "", label), { title: label }), lane));

  if (timeline.blocks.length > 0) {
    addRow("schedule", drawTrack(timeline.blocks, "", () => "var(--hue-other)"));
  }
  addRow("behavior", drawTrack(timeline.behaviors, "tall", (it) => hueOf(run.behaviors, it.name)));
  addRow("action", drawTrack(timeline.actions, "", (it) => hueOf(run.behaviors, it.hue ?? "")));
  addRow("", drawMarks(timeline));
  for (const [arc, track] of Object.entries(timeline.arcs)) {
    const states = [...new Set(track.map(([, state]) => state !== null && run.pool[state].name))];
    const chart = run.arcs.find(({ title }) => title === arc);
    /** @type {(stretch: Stretch) => string} */
    const hue = ({ name }) => (chart ? hueOf(chart, name) : `var(--hue-${(3 + states.indexOf(name)) % 10})`);
    addRow(arc, drawTrack(track, "", hue));
  }
  return npc;
}

function drawAxis() {
  const [axis, count] = [byId("axis"), run.moments.length];
  const fits = (/** @type {number} */ step) => (axis.clientWidth * step) / count >= LABEL_PIXELS;
  const step = [1, 2, 3, 6, 12, 24, 36, 60, 120, 180, 240, 360, 720].find(fits) ?? count;
  axis.replaceChildren();
  let lastDay = run.moments[0][1];
  for (let moment = 0; moment < count; moment += step) {
    const [, day, time] = run.moments[moment];
    // "Monday, January 1" as "Jan 1".
    const date = () => run.pool[day].replace(/^.*, (.{1,3}).*( \d+)$/su, "$1$2");
    const label = element("span", "", day === lastDay ? time : `${date()}, ${time}`);
    label.style.left = across(moment);
    axis.append(label);
    lastDay = day;
  }
}

