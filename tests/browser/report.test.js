// Tests the page of `sbvm run --report` in headless Chromium. `.ci/browser` runs it.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import { fileURLToPath, pathToFileURL } from "node:url";
import { chromium } from "playwright-core";
import { dateOf, figuresOf } from "./figures.js";
import { invent } from "./worlds.js";

/** @typedef {import("playwright-core").Page} Page */

const repository = fileURLToPath(new URL("../..", import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), "sbvm-report-"));
const browser = await chromium.launch({
  executablePath: process.env.CHROMIUM,
  args: ["--disable-gpu", "--disable-quic"],
});
after(async () => {
  await browser.close();
  rmSync(scratch, { recursive: true });
});

/** Runs sbvm, and returns the report's path. @type {(name: string, ...flags: string[]) => string} */
function report(name, ...flags) {
  const path = join(scratch, `${name}.html`);
  execFileSync(process.env.SBVM ?? "sbvm", ["run", ...flags, "--report", path], { cwd: repository, stdio: "pipe" });
  return path;
}

/** @type {(name: string, text: string) => string} */
function write(name, text) {
  const path = join(scratch, name);
  mkdirSync(join(path, ".."), { recursive: true });
  writeFileSync(path, text);
  return path;
}

/**
 * Opens a report for `body`. It must raise no error and ask for nothing but itself.
 * @param {string} path
 * @param {{hash?: string, colorScheme?: "light" | "dark", width?: number}} options
 * @param {(page: Page) => Promise<void>} body
 */
async function visit(path, { hash = "", colorScheme = "light", width = 1440 }, body) {
  const page = await browser.newPage({ colorScheme, viewport: { width, height: 1000 }, offline: true });
  const address = pathToFileURL(path).href;
  /** @type {string[]} */
  const trouble = [];
  page.on("request", (request) => request.url().split("#")[0] !== address && trouble.push(request.url()));
  page.on("pageerror", (error) => trouble.push(String(error)));
  // What the page's security policy blocks is reported here.
  page.on("console", (message) => trouble.push(message.text()));
  await page.goto(address + hash);
  await body(page);
  assert.deepEqual(trouble, []);
  await page.close();
}

/** @type {(page: Page, name: string) => Promise<Buffer>} */
const screenshot = (page, name) => page.screenshot({ path: join(repository, "target/screenshots", `${name}.png`) });

/** @type {(page: Page, selector: string) => Promise<string>} */
const text = (page, selector) => page.locator(selector).innerText();

const village = report("village", "examples/village");
const STORM = "#entity=Pip&tick=110";

test("the slider colours the tree and moves the charts", () =>
  visit(village, { hash: STORM }, async (page) => {
    assert.match(await text(page, ".won"), /TakeShelter[^]*Harbour.weather = stormy[^]*5m left/);
    assert.match(await text(page, ".won .running >> nth=-1"), /RunHome/);
    assert.match(await text(page, ".chart >> nth=0"), /TakeShelter\s+8\d%/);
    await page.locator("#slider").fill("111");
    assert.match(await text(page, ".won .failure"), /timeout\(15m\)/);
    assert.match(await text(page, ".won .running >> nth=-1"), /CrawlUnderBoat/);
    await page.locator("#slider").fill("250");
    assert.doesNotMatch(await text(page, ".chart >> nth=0"), /TakeShelter/);
  }));

test("a legend names the largest shares at the chosen tick, however rare they are in the run", () =>
  visit(village, { hash: STORM }, async (page) => {
    const legend = await text(page, ".chart:has(h3:text-is('Actions')) .legend");
    const shares = [...legend.matchAll(/(\w+)\s+(\d+)%/g)].map(([, name, share]) => ({ name, share: Number(share) }));
    assert.notEqual(shares[0].name, "others");
    assert.ok(shares.every(({ name, share }) => share <= (name === "others" ? 10 : shares[0].share)), legend);
  }));

test("timelines show blocks, behaviors, actions, interruptions and arc states", () =>
  visit(village, {}, async (page) => {
    const pip = page.locator(".npc:has(label span:text-is('Pip'))");
    for (const name of ["work", "TakeShelter", "TieKnot", "ferryman", "firm"]) {
      assert.ok((await pip.locator(`.span[title^="${name} "]`).count()) > 0, name);
    }
    assert.ok((await pip.locator('.mark.halt[title*="breaks off RunHome"]').count()) === 1);
    await pip.locator('.span[title^="CrawlUnderBoat "]').click();
    assert.deepEqual([await text(page, "#brain h2"), await text(page, "#tick")], ["Pip", "tick 111"]);
  }));

test("everything works by keyboard", () =>
  visit(village, {}, async (page) => {
    /** @type {(...keys: string[]) => Promise<string>} */
    const press = async (...keys) => {
      for (const key of keys) await page.keyboard.press(key);
      return page.evaluate(() => document.activeElement?.id ?? "");
    };
    assert.equal(await press("Tab", "Tab", "Tab", "Enter"), "play");
    await page.waitForFunction(() => document.getElementById("tick")?.textContent !== "tick 0");
    assert.equal(await press("Space", "Tab", "Tab", "End", "ArrowLeft"), "slider");
    assert.equal(await page.locator("#slider").getAttribute("aria-valuetext"), "tick 286, 03:50, Tuesday, January 2");
    assert.equal(await text(page, "#play"), "Play");
    await press("Home", "Tab", "Tab", "Tab", "ArrowDown", "]", "]", "[");
    assert.deepEqual([await text(page, "#brain h2"), await text(page, "#tick")], ["Bram", "tick 2"]);
    assert.equal(await press("Tab"), "brain");
    await page.reload();
    assert.deepEqual([await text(page, "#brain h2"), await text(page, "#tick")], ["Bram", "tick 2"]);
  }));

test("zooming makes room for short actions' names, and lanes still lead to their ticks", () =>
  visit(village, { hash: STORM }, async (page) => {
    const action = page.locator('.npc:has(:checked) .span[title^="WaitItOut "]').first();
    assert.equal(await action.locator("span").isVisible(), false);
    for (let times = 0; times < 3; times++) await page.keyboard.press("+");
    assert.equal(await action.locator("span").isVisible(), true);
    await screenshot(page, "zoomed");
    await action.click({ position: { x: 4, y: 4 } });
    assert.equal(await text(page, "#tick"), "tick 112");
  }));

/** The luminance of the page, and the worst contrast of any text. It runs in the browser. */
function measureColours() {
  const canvas = /** @type {CanvasRenderingContext2D} */ (
    document.createElement("canvas").getContext("2d", { willReadFrequently: true })
  );
  /** @type {(layers: string[]) => number} */
  const luminance = (layers) => {
    for (const colour of layers) {
      canvas.fillStyle = colour;
      canvas.fillRect(0, 0, 1, 1);
    }
    const [red, green, blue] = [...canvas.getImageData(0, 0, 1, 1).data].map((it) => ((it / 255 + 0.055) / 1.055) ** 2.4);
    return 0.2126 * red + 0.7152 * green + 0.0722 * blue + 0.05;
  };
  /** @type {(node: Element | null) => string[]} */
  const behind = (node) => (node ? [...behind(node.parentElement), getComputedStyle(node).backgroundColor] : []);
  const texts = [...document.querySelectorAll("body *")].filter(
    (node) => node.checkVisibility() && [...node.childNodes].some((it) => it instanceof Text && it.data.trim()),
  );
  const contrasts = texts.map((node) => {
    const ratio = luminance([getComputedStyle(node).color]) / luminance(behind(node));
    return { text: node.textContent, ratio: Math.max(ratio, 1 / ratio) };
  });
  return { page: luminance(behind(document.body)), worst: contrasts.sort((a, b) => a.ratio - b.ratio)[0] };
}

for (const colorScheme of /** @type {const} */ (["light", "dark"])) {
  test(`it is legible in ${colorScheme}, and the button switches`, () =>
    visit(village, { hash: STORM, colorScheme }, async (page) => {
      await screenshot(page, colorScheme);
      const colours = await page.evaluate(measureColours);
      assert.equal(colours.page > 0.5, colorScheme === "light");
      assert.ok(colours.worst.ratio >= 4.5, JSON.stringify(colours.worst));
      await page.click("#theme");
      assert.equal((await page.evaluate(measureColours)).page > 0.5, colorScheme !== "light");
    }));
}

test("it fits a phone", () =>
  visit(village, { hash: STORM, width: 400 }, async (page) => {
    await screenshot(page, "phone");
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 400);
  }));

const town = report("town", "examples/town");

for (const [colorScheme, width] of /** @type {const} */ ([["light", 1440], ["dark", 1440], ["light", 400], ["dark", 400]])) {
  test(`the world's structure is drawn in ${colorScheme}, ${width} wide`, () =>
    visit(town, { colorScheme, width }, async (page) => {
      /** @type {(view: string, title: string) => Promise<import("playwright-core").Locator>} */
      const figure = async (view, title) => {
        await page.locator("#tabs").getByText(view).click();
        assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), width, view);
        await page.evaluate(() => document.getElementById("structure")?.scrollIntoView());
        await screenshot(page, `${view}-${colorScheme}-${width}`);
        return page.locator("#figures figure").filter({ has: page.locator(`figcaption b:text-is("${title}")`) }).first();
      };
      const bake = await figure("Trees", "Bake");
      assert.deepEqual(await bake.locator(".never text").allTextContents(), ["Rest"]);
      const leaves = await bake.locator(".leaf text").evaluateAll((all) => all.map((it) => ({ name: it.textContent, y: Number(it.getAttribute("y")) })));
      assert.deepEqual(leaves.sort((a, b) => a.y - b.y).map((it) => it.name), ["GoTo", "BakeBread", "OpenShop", "Rest", "Serve"]);

      assert.deepEqual(await (await figure("Life arcs", "LostLocket")).locator(".never text").allTextContents(), ["failed"]);
      const week = await figure("Weeks", "Pim");
      assert.equal(await week.locator('.span[title*="Study"]').count(), 5);
      await figure("Relationships", "");
      assert.match((await page.locator("#figures").textContent()) ?? "", /suitor[^]*Courtship/);
    }));
}

test("markup in names, prose and values stays text", () => {
  const markup = "</script><!--<script><img src=x onerror=console.log(1)>&amp;{data}";
  const name = "<img src=x onerror=console.log(2)>";
  write(
    `${name}/world.sb`,
    `character Ada { motto: "${markup}", uses behaviors: __proto__\n---past\n${markup}\n---\n}
     behavior __proto__ { if(motto == "${markup}") { constructor(text: motto) } }
     life_arc toString { state one { on enter { Ada.seen: true }\n---scene\n${markup}\n---\n} }`,
  );
  const scenario = write("hostile.toml", `ticks = 3\ncalendar.weekdays = ["${markup}"]`);
  return visit(report("hostile", join(scratch, name), "--scenario", scenario), {}, async (page) => {
    assert.equal(await text(page, "h1"), name);
    assert.deepEqual(await page.locator(".prose").allInnerTexts(), [markup, markup]);
    for (const place of ["#day", ".beats", ".won"]) assert.ok((await text(page, place)).includes(markup.slice(0, 50)));
    assert.deepEqual([await page.locator("img").count(), await page.locator("script").count()], [0, 3]);
  });
});

test("a million NPCs make a small page", () => {
  const scenario = write(
    "million.toml",
    'ticks = 48\ntick = "30m"\nspawn = { Fisher = 400000, Farmer = 600000 }\nactions = { Hoe.ticks = 3, Doze.ticks = 6 }',
  );
  const path = report("million", "examples/village", "--scenario", scenario);
  assert.ok(statSync(path).size < 100_000);
  return visit(path, {}, async (page) => {
    assert.match(await text(page, "#facts"), /1,000,003 NPCs/);
    assert.match(await text(page, "#sample"), /sample of [\d,]+/);
  });
});

test("a long run, an empty run and an empty world all show", async () => {
  await visit(report("long", "examples/village", "--improvise", "--ticks", "20000"), { hash: "#tick=19999" }, async (page) => {
    assert.match(await text(page, "#notes"), /improvised[^]*One tick in 8 is shown/);
    assert.equal(await text(page, "#tick"), "tick 19999");
    await screenshot(page, "long");
  });
  await visit(report("none", "examples/village", "--ticks", "0"), {}, async (page) => {
    assert.match(await text(page, "#notes"), /No tick was run/);
  });
  await visit(report("empty", write("empty.sb", "")), {}, async (page) => {
    assert.equal(await text(page, "#brain"), "Nobody is followed.");
  });
});

test("the address follows Play, and says so if it names someone who is not there", async () => {
  await visit(village, { hash: STORM }, async (page) => {
    await page.click("#play");
    await page.waitForFunction(() => document.getElementById("tick")?.textContent !== "tick 110");
    const [tick, hash] = await page.evaluate(() => [document.getElementById("tick")?.textContent?.slice(5), location.hash]);
    assert.equal(hash, `#entity=Pip&tick=${tick}`);
  });
  await visit(village, { hash: "#entity=Fisher%233&tick=7" }, async (page) => {
    assert.match(await text(page, "#brain"), /^Fisher#3 is not in this report/);
    assert.deepEqual([await page.locator(":checked").count(), await text(page, "#tick")], [0, "tick 7"]);
  });
});

/** What the page shows at each moment, for one entity after another, and all lanes. It runs in the browser. */
function readPage() {
  const all = (selector, within = document) => [...within.querySelectorAll(selector)];
  const textOf = (selector, within = document) => within.querySelector(selector)?.textContent;
  const [slider, radios] = [document.getElementById("slider"), all("#timelines input")];
  const views = [];
  radios.forEach((radio, nth) => {
    radio.click();
    for (let moment = nth; moment <= Number(slider.max); moment += radios.length) {
      slider.value = moment;
      slider.dispatchEvent(new Event("input"));
      const legend = (chart) => all(".legend li", chart).map((it) => [textOf("span", it), parseInt(textOf("b", it))]);
      const isNow = /this tick/i.test(textOf("#brain > h3"));
      views[moment] = {
        name: textOf("#brain h2"),
        tick: Number(textOf("#tick").slice(5)),
        date: { time: textOf("#time"), day: textOf("#day") },
        legends: Object.fromEntries(all(".chart").map((it) => [textOf("h3", it), Object.fromEntries(legend(it))])),
        beats: all(isNow ? ".beats li" : ":not(*)").map((it) => ({
          when: textOf("time", it),
          deed: it.querySelector("b").previousSibling.data + textOf("b", it),
        })),
        omitted: isNow ? Number(textOf("#brain .more")?.match(/\d+/) ?? 0) : 0,
        remark: textOf("#brain > p:not(.more)"),
      };
    }
  });
  const drawn = (selector, npc) =>
    all(selector, npc).map(({ title, dataset }) => ({ title, first: Number(dataset.first), last: Number(dataset.last) }));
  const lanes = all(".npc").map((npc) => ({
    name: textOf("label", npc),
    marks: drawn(".mark", npc),
    actions: drawn(".span", all(".row", npc).find((row) => row.firstChild.textContent === "action")),
  }));
  return { views, lanes };
}

/** Checks the report of an invented run, which goes on from a snapshot if `first` is above 0. */
async function checkAgainstTrace(seed, first, end) {
  const { world, scenario, characters, npcs, despawns } = invent(seed, end);
  const folder = join(write(`seed-${seed}/world.sb`, world), "..");
  write(`seed-${seed}/scenario.toml`, scenario);
  const [traced, saved] = ["trace", "saved"].map((name) => join(folder, name));
  report("whole", folder, "--trace", traced);
  const trace = readFileSync(traced, "utf8").trim().split("\n").map((line) => JSON.parse(line));
  report("before", folder, "--ticks", `${first}`, "--save", saved);
  const path = report(`seed-${seed}`, folder, "--threads", `${1 + (seed % 2)}`, ...(first > 0 ? ["--resume", saved] : []));
  const isThere = (name) => !(despawns[name] < first);

  await visit(path, {}, async (page) => {
    const count = (kind) => trace.filter(({ tick, event }) => tick >= first && event === kind).length;
    const gone = Object.keys(despawns).filter((name) => !isThere(name));
    assert.deepEqual(
      (await page.locator("#facts b").allInnerTexts()).map((it) => Number(it.replaceAll(",", ""))),
      [npcs - gone.length, end - first, count("start"), count("failure"), count("halt")],
    );
    const { views, lanes } = await page.evaluate(readPage);
    assert.deepEqual(lanes.map(({ name }) => name), characters.filter(isThere));
    for (const name of characters.filter((name) => !isThere(name))) assert.match(await text(page, "#notes"), RegExp(`despawned.*${name}`));

    const stride = Math.ceil((end - first) / 2500);
    const steps = Array.from({ length: Math.ceil((end - 1 - first) / stride) }, (_, nth) => first + nth * stride);
    const ticks = [...steps, end - 1];
    assert.deepEqual(views.map(({ tick }) => tick), ticks);
    const figures = figuresOf(trace, ticks, despawns);
    const dated = (tick) => `${dateOf(tick).time}, ${dateOf(tick).day}`;
    views.forEach(({ name, tick, date, legends: { Behaviors, ...legends }, beats, omitted, remark }, moment) => {
      const at = `${name} at tick ${tick}`;
      assert.deepEqual([date, legends], [dateOf(tick), figures[moment].legends], at);
      assert.equal(Object.keys(Behaviors).length > 0, Object.keys(legends.Actions).length > 0, at);
      assert.equal(remark, despawns[name] <= tick ? `Despawned at tick ${despawns[name]}: ${dated(despawns[name])}.` : undefined, at);
      const when = (tick) => (stride > 1 ? `${dateOf(tick).time} · tick ${tick}` : undefined);
      const expected = figures[moment].beats(name).map(({ tick, deed }) => ({ when: when(tick), deed }));
      const isShown = (beat) => omitted === 0 || beats.some((it) => it.when === beat.when && it.deed === beat.deed);
      assert.equal(beats.length + omitted, expected.length, at);
      assert.deepEqual(new Set(beats.map(JSON.stringify)), new Set(expected.filter(isShown).map(JSON.stringify)), at);
    });

    for (const { name, marks, actions } of lanes) {
      for (const { title, first: moment } of marks) {
        const lines = figures[moment].beats(name).map(({ tick, deed }) => `${dateOf(tick).time} ${deed}`);
        assert.ok(title.split("\n").every((line) => lines.includes(line) || /^and \d+ more$/.test(line)), title);
      }
      const shown = actions.flatMap(({ title, first, last }) => ticks.slice(first, last + 1).map((tick) => [tick, title.replace(/ \(.*\)/, "")]));
      const expected = figures.flatMap(({ running }, moment) => {
        const { action, since } = running.get(name) ?? {};
        return action ? [[ticks[moment], `${action}, ${since < first ? `by ${dated(first)}` : `from ${dated(since)}`}`]] : [];
      });
      assert.deepEqual(shown, expected, name);
    }

    // A mark is wider than a moment. Nothing lies over the last one, and a press on any of it counts.
    const mark = page.locator(".npc:has(:checked) .mark").last();
    if ((await mark.count()) === 0) return;
    for (const x of [0.5, 4]) {
      await page.locator("#slider").fill("0");
      await mark.click({ position: { x, y: 1 } });
      assert.equal(await text(page, "#tick"), `tick ${ticks[lanes.at(-1).marks.at(-1).first]}`);
    }
    await screenshot(page, `invented-${end}`);
  });
}

test("The report agrees with the trace, for runs of any length", async (t) => {
  const runs = [[0, 1], [0, 40], [25, 300], [0, 2016], [0, 2501], [1001, 7003], [0, 30_000]];
  for (const [nth, [first, end]] of runs.entries()) {
    await t.test(`ticks ${first} to ${end}`, () => checkAgainstTrace(nth + 1, first, end));
  }
});
