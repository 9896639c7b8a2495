// Draws what the world is made of, as structure/mod.rs writes it. The world's text reaches the page only
// through `textContent` and attributes.

/**
 * @typedef {[x: number, y: number]} Point
 * @typedef {[middle: Point, width: number, text: string, count: number | null, standsOut: boolean, whole: string | null]} Box
 * @typedef {[points: Point[], middle: Point | null, text: string, whole: string | null]} Arrow
 * @typedef {{title: string, caption: string, size: Point, nodes: Box[], edges: Arrow[]}} Diagram
 * @typedef {[start: number, end: number, block: string | null, behavior: string | null, times: string]} Stretch
 * @typedef {{dayLength: number, dates: string[], all: {name: string, days: Stretch[][]}[]}} Weeks
 * @typedef {{trees: Diagram[], arcs: Diagram[], weeks: Weeks, relations: Diagram | null, isCutShort: boolean}} Structure
 */

const BOX_HEIGHT = 24;

/** @type {(id: string) => HTMLElement} */
const part = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @type {{structure: Structure, crowd: {behaviors: {series: [string, number[]][]}}}} */
const { structure, crowd: { behaviors } } = JSON.parse(part("data").textContent ?? "");

/** @type {(tag: string, className: string, ...children: (Node | string)[]) => HTMLElement} */
function html(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

/** @type {(tag: string, attributes: Record<string, string | number>, ...children: (Node | string)[]) => Element} */
function svg(tag, attributes, ...children) {
  const made = document.createElementNS(part("arrow").namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  made.append(...children);
  return made;
}

/** A curve that is drawn towards each of its inner points. @type {(points: Point[]) => string} */
function curve(points) {
  const inner = points.slice(1, -1).map(([x, y], at) => {
    const [nextX, nextY] = points[at + 2];
    const isLast = at + 3 === points.length;
    return `Q${x} ${y} ${isLast ? nextX : (x + nextX) / 2} ${isLast ? nextY : (y + nextY) / 2}`;
  });
  return `M${points[0].join(" ")}${inner.join("") || `L${points[points.length - 1].join(" ")}`}`;
}

/** @type {(box: Box, most: number, unit: string) => Element} */
function drawBox([[x, y], width, text, count, standsOut, whole], most, unit) {
  const times = count === null ? "" : `: ${count === 0 ? "never" : `${count.toLocaleString("en")} ${unit}`}`;
  const heat = count ? 0.12 + (0.88 * Math.log(count)) / Math.log(most + 1) : 0;
  return svg(
    "g",
    { class: `box${standsOut ? " leaf" : ""}${count === 0 ? " never" : ""}`, style: `--heat: ${heat.toFixed(2)}` },
    svg("title", {}, `${whole ?? text}${times}`),
    svg("rect", { x: x - width / 2, y: y - BOX_HEIGHT / 2, width, height: BOX_HEIGHT, rx: standsOut ? 12 : 4 }),
    svg("text", { x, y }, text),
  );
}

/** @type {(diagram: Diagram, unit: string, hasArrows: boolean) => HTMLElement} */
function drawDiagram({ title, caption, size: [width, height], nodes, edges }, unit, hasArrows) {
  const most = Math.max(1, ...nodes.map((box) => box[3] ?? 0));
  const arrows = edges.flatMap(([points, middle, text, whole]) => [
    svg("path", { d: curve(points), class: hasArrows ? "edge directed" : "edge" }),
    ...(middle ? [svg("text", { x: middle[0], y: middle[1], class: "remark" }, svg("title", {}, whole ?? text), text)] : []),
  ]);
  const boxes = nodes.map((box) => drawBox(box, most, unit));
  const picture = svg("svg", { width, height, role: "img", "aria-label": title }, ...arrows, ...boxes);
  const scroller = Object.assign(html("div", "scroller", picture), { tabIndex: 0 });
  return html("figure", "", html("figcaption", "", html("b", "", title), " ", html("span", "faint", caption)), scroller);
}

/** @type {(stretch: Stretch) => HTMLElement} */
function drawStretch([start, end, block, behavior, times]) {
  const rank = behaviors.series.findIndex(([name]) => name === behavior);
  const span = html("div", "span", html("span", "", behavior ?? block ?? ""));
  span.title = [times, block, behavior].filter(Boolean).join(", ");
  span.style.left = `${(100 * start) / structure.weeks.dayLength}%`;
  span.style.width = `${(100 * (end - start)) / structure.weeks.dayLength}%`;
  span.style.setProperty("--hue", `var(--hue-${rank < 0 ? "other" : rank})`);
  return span;
}

/** @type {(week: Weeks["all"][number]) => HTMLElement} */
function drawWeek({ name, days }) {
  const { dates, dayLength } = structure.weeks;
  const hours = [0, 1, 2, 3].map((nth) => html("span", "", `${+((nth * dayLength) / 4 / 3_600_000).toFixed(1)}h`));
  const rows = days.flatMap((stretches, nth) => [
    Object.assign(html("span", "faint", [...dates[nth]].slice(0, 3).join("")), { title: dates[nth] }),
    html("div", "hours", ...stretches.map(drawStretch)),
  ]);
  const grid = html("div", "days", html("span", ""), html("div", "quarters faint", ...hours), ...rows);
  return html("figure", "week", html("figcaption", "", html("b", "", name)), grid);
}

/** @type {[name: string, hint: string, draw: () => HTMLElement[], count: number][]} */
const views = [
  [
    "Trees",
    "Children run from the top down. The stronger a node's colour, the more ticks ran it; a dashed one never ran.",
    () => structure.trees.map((it) => drawDiagram(it, "ticks", false)),
    structure.trees.length,
  ],
  [
    "Life arcs",
    "The stronger a state's colour, the more often it was entered; a dashed one never was.",
    () => structure.arcs.map((it) => drawDiagram(it, "entries", true)),
    structure.arcs.length,
  ],
  [
    "Weeks",
    `The block that wins at each hour, from ${structure.weeks.dates[0]}.`,
    () => structure.weeks.all.map(drawWeek),
    structure.weeks.all.length,
  ],
  [
    "Relationships",
    "Each box joins its participants, whose roles are on the lines.",
    () => (structure.relations ? [drawDiagram(structure.relations, "", false)] : []),
    Number(structure.relations !== null),
  ],
];

const tabs = views
  .filter(([, , , count]) => count > 0)
  .map(([name, hint, draw]) => {
    const tab = html("button", "", name);
    tab.addEventListener("click", () => {
      tabs.forEach((other) => other.setAttribute("aria-pressed", String(other === tab)));
      part("hint").textContent = hint + (structure.isCutShort ? " There is no room for all trees and life arcs." : "");
      part("figures").replaceChildren(...draw());
    });
    return tab;
  });
part("tabs").append(...tabs);
part("structure").hidden = tabs.length === 0;
tabs[0]?.click();
