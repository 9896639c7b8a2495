// Stacked charts of the whole crowd.

/** @typedef {{name: string, counts: number[], hue: string}} Band */
/** @typedef {{name: string, count: number, hue: string}} Share */

/** @type {(chart: Chart) => Band[]} */
function bandsOf(chart) {
  const bands = chart.series.map(([name, counts]) => ({ name, counts, hue: hueOf(chart, name) }));
  return chart.others ? [...bands, { name: "others", counts: chart.others, hue: "var(--hue-other)" }] : bands;
}

/** Stacks the bands in steps, a unit wide for each moment. @type {(bands: Band[], tops: number[]) => SVGElement} */
function plot(bands, tops) {
  const template = /** @type {HTMLTemplateElement} */ (byId("plot"));
  const svg = /** @type {SVGElement} */ (document.importNode(template.content, true).firstChild);
  const blank = /** @type {SVGElement} */ (svg.removeChild(svg.children[0]));
  svg.setAttribute("viewBox", `0 0 ${moments.length} 100`);
  const heights = moments.map(() => 0);
  for (const { counts, hue } of bands) {
    const steps = counts.map((count, at) => `V${(100 - (100 * (heights[at] += count)) / (tops[at] || 1)).toFixed(1)}h1`);
    const path = /** @type {SVGElement} */ (blank.cloneNode());
    path.setAttribute("d", `M0 100${steps.join("")}V100z`);
    path.style.fill = hue;
    svg.prepend(path);
  }
  return svg;
}

/**
 * Adds a chart, and returns what brings its legend to a moment.
 * @param {Chart} chart
 * @param {string} caption
 * @param {number[]} [wholes] What counts are shares of, at each moment. Without it they are shown as they are.
 * @returns {(moment: number) => void}
 */
function drawChart(chart, caption, wholes) {
  const bands = bandsOf(chart);
  const totals = totalsOf(chart);
  const peak = Math.max(...totals);
  // NPCs that run several actions make shares add up to more than all.
  const scale = Math.max(1, ...totals.map((total, at) => total / (wholes?.[at] || Infinity)));
  const svg = plot(bands, wholes?.map((whole) => whole * scale) ?? moments.map(() => peak));
  svg.setAttribute("aria-label", `${chart.title} over time. The list after it has the current values.`);
  const legend = element("ul", "legend");
  const label = element("div", "", element("h3", "", chart.title), element("p", "faint", caption));
  const lane = element("div", "lane", element("div", "strip", svg));
  byId("charts").append(element("div", "chart row", label, lane, legend));
  /** @type {(share: Share, moment: number) => HTMLElement} */
  const item = ({ name, count, hue }, moment) => {
    const swatch = element("i", "swatch");
    swatch.style.setProperty("--hue", hue);
    const value = wholes ? percentage(count / wholes[moment]) : grouped(count);
    return element("li", "", swatch, element("span", "", name), element("b", "", value));
  };
  return (moment) => legend.replaceChildren(...sharesAt(chart, moment).map((share) => item(share, moment)));
}

/** Rounding never makes some into none or all. @type {(share: number) => string} */
function percentage(share) {
  const rounded = Math.round(100 * share);
  if (rounded === 0) return "<1%";
  return rounded === 100 && share < 1 ? ">99%" : `${rounded}%`;
}

/** The largest shares at a moment, and then what is left. @type {(chart: Chart, moment: number) => Share[]} */
function sharesAt(chart, moment) {
  const hue = "var(--hue-other)";
  const leaders = (chart.leaders[moment] ?? []).map(([at, count]) => ({ name: chart.names[at], count, hue }));
  const coloured = chart.series.map(([name, counts]) => ({ name, count: counts[moment], hue: hueOf(chart, name) }));
  const left = leaders.reduce((sum, { count }) => sum - count, chart.others?.[moment] ?? 0);
  const named = [...coloured, ...leaders].sort((one, other) => other.count - one.count);
  return [...named, { name: "others", count: left, hue }].filter(({ count }) => count > 0);
}

/** The height of each moment's stack. @type {(chart: Chart) => number[]} */
function totalsOf(chart) {
  const bands = bandsOf(chart);
  return moments.map((_, at) => bands.reduce((sum, { counts }) => sum + counts[at], 0));
}

/** @returns {((moment: number) => void)[]} */
function drawCharts() {
  const hasAny = (/** @type {Chart} */ chart) => chart.series.length > 0;
  const counted = stride === 1 ? "actions a tick" : "actions a step";
  return [
    ...[crowd.behaviors, crowd.actions].filter(hasAny).map((chart) => drawChart(chart, "share of NPCs", crowd.alive)),
    ...crowd.arcs.map((chart) => drawChart(chart, "life arc", totalsOf(chart))),
    ...[crowd.starts, crowd.events].filter(hasAny).map((chart) => drawChart(chart, counted)),
  ];
}

