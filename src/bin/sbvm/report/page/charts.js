// Stacked charts of the whole crowd.

/** @typedef {{name: string, counts: number[], hue: string}} Band */
/** @typedef {{name: string, count: number, hue: string}} Share */

/** @type {(chart: Chart) => Band[]} */
function bandsOf(chart) {
  const bands = chart.series.map(([name, counts]) => ({ name, counts, hue: hueOf(chart, name) }));
  return chart.others ? [...bands, { name: "others", counts: chart.others, hue: "var(--hue-other)" }] : bands;
}

/** Stacks the bands in steps, a unit wide for each moment. @type {(bands: Band[], top: number) => SVGElement} */
function plot(bands, top) {
  const template = /** @type {HTMLTemplateElement} */ (byId("plot"));
  const svg = /** @type {SVGElement} */ (document.importNode(template.content, true).firstChild);
  const blank = /** @type {SVGElement} */ (svg.removeChild(svg.children[0]));
  svg.setAttribute("viewBox", `0 0 ${run.moments.length} 100`);
  const heights = run.moments.map(() => 0);
  for (const { counts, hue } of bands) {
    const steps = counts.map((count, at) => `V${(100 - (100 * (heights[at] += count)) / top).toFixed(1)}h1`);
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
 * @param {number} [whole] What counts are shares of. Without it they are shown as they are.
 * @returns {(moment: number) => void}
 */
function drawChart(chart, caption, whole) {
  const bands = bandsOf(chart);
  const svg = plot(bands, whole ?? Math.max(1, peakOf(chart)));
  svg.setAttribute("aria-label", `${chart.title} over time. The list after it has the current values.`);
  const legend = element("ul", "legend");
  const label = element("div", "", element("h3", "", chart.title), element("p", "faint", caption));
  const lane = element("div", "lane", element("div", "strip", svg));
  byId("charts").append(element("div", "chart row", label, lane, legend));
  /** @type {(share: Share) => HTMLElement} */
  const item = ({ name, count, hue }) => {
    const swatch = element("i", "swatch");
    swatch.style.setProperty("--hue", hue);
    const value = whole ? `${Math.round((100 * count) / whole)}%` : grouped(count);
    return element("li", "", swatch, element("span", "", name), element("b", "", value));
  };
  return (moment) => legend.replaceChildren(...sharesAt(chart, moment).map(item));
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

/** The height of the highest stack. @type {(chart: Chart) => number} */
function peakOf(chart) {
  const bands = bandsOf(chart);
  return Math.max(...run.moments.map((_, at) => bands.reduce((sum, { counts }) => sum + counts[at], 0)));
}

/** @returns {((moment: number) => void)[]} */
function drawCharts() {
  const running = [run.behaviors, run.actions].filter((chart) => chart.series.length > 0);
  return [
    ...running.map((chart) => drawChart(chart, "share of NPCs", run.sample)),
    ...run.arcs.map((chart) => drawChart(chart, "life arc", peakOf(chart))),
    drawChart(run.events, run.stride === 1 ? "actions a tick" : `in ${grouped(run.stride)} ticks`),
  ];
}

