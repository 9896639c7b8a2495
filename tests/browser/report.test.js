// Tests the page of `sbvm run --report` in headless Chromium. `.ci/browser` runs it.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import { fileURLToPath, pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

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

const village = report("village", "examples/village", "--scenario", "examples/village/scenario.toml");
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
    const pip = page.locator(".npc:has(label:text-is('Pip'))");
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
    assert.deepEqual([await page.locator("img").count(), await page.locator("script").count()], [0, 2]);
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
    assert.match(await text(page, "#notes"), /improvised[^]*One tick in 10 is shown/);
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
