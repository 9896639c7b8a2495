// Tests the page of `examples/web` in headless Chromium. `.ci/platforms` runs it.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

const browser = await chromium.launch({ executablePath: process.env.CHROMIUM, args: ["--disable-gpu", "--disable-quic"] });
after(() => browser.close());

/** Opens the page for `body`. It must raise no error and ask for nothing but itself. */
async function visit(options, body) {
  const page = await browser.newPage({ viewport: { width: 1440, height: 1060 }, offline: true, ...options });
  const address = pathToFileURL(process.env.PAGE).href;
  const trouble = [];
  page.on("pageerror", (error) => trouble.push(error.message));
  page.on("console", (message) => message.type() === "error" && trouble.push(message.text()));
  page.on("request", (request) => request.url() !== address && trouble.push(request.url()));
  await page.goto(address);
  await page.getByText("This version runs.").waitFor();
  await body(page);
  await page.close();
  assert.deepEqual(trouble, []);
}

const ticks = async (page) => Number((await page.textContent("#figures")).match(/tick (\d+)/)[1]);
const picture = (page) => page.locator("canvas").evaluate((canvas) => canvas.toDataURL());
const shows = (page, id, hasText) => page.locator(id, { hasText }).waitFor();
const edit = async (page, from, to) => page.fill("#source", (await page.inputValue("#source")).replaceAll(from, to));

async function advance(page, count) {
  const end = (await ticks(page)) + count;
  await page.waitForFunction((end) => document.getElementById("figures").textContent.match(/tick (\d+)/)[1] >= end, end, { timeout: 120_000 });
}

test("50,000 NPCs move, and a click explains one", () =>
  visit({}, async (page) => {
    const before = await picture(page);
    await advance(page, 420);
    assert.notEqual(await picture(page), before);
    assert.match(await page.textContent("#figures"), /^50,000 NPCs · tick \d+ · (?!0\.00)[\d.]+ ms/);
    for (const action of ["Go", "Flee", "Graze", "Drink"]) assert.match(await page.textContent("#legend"), new RegExp(`${action} [1-9]`));
    assert.equal(await page.textContent("#notes"), "");

    await page.click("canvas", { position: { x: 420, y: 250 } });
    assert.notEqual(await page.inputValue("#chosen"), "1");
    await advance(page, 2);
    assert.match(await page.textContent("#explanation"), /Live: won[^]*hunger/);
    await page.screenshot({ path: process.env.PAGE.replace(/html$/, "png") });
  }));

test("an edit reloads, and a broken one leaves the last version running", () =>
  visit({}, async (page) => {
    await advance(page, 30);
    const before = await ticks(page);
    await edit(page, "on(hunger > 0.8) { Graze }", "on(hunger > 0.8) { Graze(");
    await shows(page, "#status", "The last good version goes on");
    await advance(page, 5);
    await edit(page, "{ Graze(", "{ Sulk }");
    await shows(page, "#legend", /Sulk [1-9]/);
    assert.match(await page.textContent("#notes"), /warning: .*`Sulk`[^]*`Live`/);
    await edit(page, "Rabbit", "Hare");
    await shows(page, "#status", "`Rabbit`");
    assert.ok((await ticks(page)) > before);
  }));

test("a writer's text stays text", () =>
  visit({}, async (page) => {
    const markup = "</pre></textarea><img src=x onerror=alert(1)>";
    await edit(page, "danger: 9.0", `danger: 9.0, motto: "${markup}"`);
    await edit(page, "on(danger", 'on(motto != "" and danger');
    await shows(page, "#explanation", markup);
    await edit(page, "location Pond", `"<b>" location Pond`);
    await shows(page, "#status", "The last good version goes on");
    assert.equal(await page.locator("img, b").count(), 0);
  }));

test("it works by keyboard, and starts paused for those who want less motion", () =>
  visit({ reducedMotion: "reduce", viewport: { width: 380, height: 700 } }, async (page) => {
    const press = (...keys) => keys.reduce((done, key) => done.then(() => page.keyboard.press(key)), Promise.resolve());
    assert.deepEqual([await ticks(page), await page.textContent("#pause")], [1, "Resume"]);
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 380);
    await press("Tab", "Enter");
    await advance(page, 3);
    await press("Enter", "Tab");
    const first = await page.textContent("#explanation");
    await press("ArrowUp");
    assert.notEqual(await page.textContent("#explanation"), first);

    await press("Tab", "Tab", "Control+Home", "ArrowDown", "ArrowDown");
    await page.keyboard.insertText("/*🐇*/ ? ");
    await shows(page, "#notes", "3:7 error");
    await press("Tab", "Enter", "Delete");
    await shows(page, "#status", "This version runs.");
  }));
