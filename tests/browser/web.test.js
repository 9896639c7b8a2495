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
    await press("Enter", "Tab", "Tab");
    const first = await page.textContent("#explanation");
    await press("ArrowUp");
    assert.notEqual(await page.textContent("#explanation"), first);

    await press("Tab", "Tab", "Control+Home", "ArrowDown", "ArrowDown");
    await page.keyboard.insertText("/*🐇*/ ? ");
    await shows(page, "#notes", "3:7 error");
    await press("Tab", "Enter", "Delete");
    await shows(page, "#status", "This version runs.");
  }));

const STILL = { reducedMotion: "reduce", viewport: { width: 1280, height: 800 } };

/** Whether the meadow has water around a point, in its own units. */
const isWater = (page, x, y) =>
  page.locator("canvas").evaluate((canvas, [x, y]) => {
    const { data } = canvas.getContext("2d").getImageData(x * canvas.height - 5, y * canvas.height - 5, 10, 10);
    return data.some((red, at) => at % 4 === 0 && red === 28 && data[at + 2] === 104);
  }, [x, y]);

/** Makes an edit, and waits until it is loaded. */
async function reload(page, from, to) {
  await page.locator("#status").evaluate((status) => (status.textContent = ""));
  await edit(page, from, to);
  await shows(page, "#status", /./);
}

test("an error is in view beside the editor, and its line is numbered", () =>
  visit(STILL, async (page) => {
    await reload(page, "wait(1s..3s)", "wait(1s..?)");
    await page.locator("#source").evaluate((source) => (source.scrollTop = source.scrollHeight));
    const line = (await page.inputValue("#source")).split("\n").findIndex((it) => it.includes("?")) + 1;
    assert.match(await page.textContent("#notes .error"), new RegExp(`^${line}:`));
    assert.equal(await page.textContent("#lines .error"), `${line}`);
    await page.waitForFunction(() => document.getElementById("lines").scrollTop === document.getElementById("source").scrollTop);
    for (const part of ["#source", "#status", "#notes .error", "#lines .error"]) {
      const { y, height } = await page.locator(part).first().boundingBox();
      assert.ok(y >= 0 && y + height <= 800, part);
    }
    assert.equal(await page.evaluate(() => scrollY), 0);
    await page.screenshot({ path: process.env.PAGE.replace(/index.html$/, "error.png") });
  }));

test("the text is kept when the page reloads, errors and all, until it is discarded", () =>
  visit(STILL, async (page) => {
    const first = await page.inputValue("#source");
    for (const [from, to, status] of [["Graze", "Nibble", "This version runs."], ["choose {", "choose {{", "The last good"]]) {
      await edit(page, from, to);
      const text = await page.inputValue("#source");
      await page.reload();
      await shows(page, "#status", status);
      assert.deepEqual([await page.inputValue("#source"), await ticks(page)], [text, 1]);
    }
    page.once("dialog", (dialog) => dialog.accept());
    await page.click("#revert");
    await page.reload();
    await shows(page, "#status", "This version runs.");
    assert.equal(await page.inputValue("#source"), first);
  }));

test("Restart starts the meadow over, with the visitor's source", () =>
  visit(STILL, async (page) => {
    await reload(page, "Graze", "Nibble");
    await page.click("#restart");
    const fresh = await picture(page);
    await page.click("#pause");
    await advance(page, 20);
    await page.click("#pause");
    assert.notEqual(await picture(page), fresh);
    await page.click("#restart");
    assert.equal(await ticks(page), 1);
    assert.ok((await picture(page)) === fresh);
    assert.match(await page.textContent("#legend"), /Nibble [1-9]/);
  }));

test("first values follow the source, through a const too", () =>
  visit(STILL, async (page) => {
    const ponds = () => Promise.all([0.3, 0.6, 0.8, 1].map((x) => isWater(page, x, 0.7)));
    assert.deepEqual(await ponds(), [true, false, false, false]);
    await reload(page, "x: 0.3", "x: 0.6");
    assert.deepEqual([await ponds(), await page.textContent("#notes")], [[false, true, false, false], ""]);
    await reload(page, "location Pond { x: 0.6", "const East: 0.6\nlocation Pond { x: East");
    await reload(page, "East: 0.6", "East: 0.8");
    assert.deepEqual([await ponds(), await page.textContent("#notes")], [[false, false, true, false], ""]);
    await reload(page, "East: 0.8", "East: 1");
    assert.deepEqual(await ponds(), [false, false, false, true]);

    await reload(page, "nerve: 0.0..1.0", "nerve: 0.25, home: Pond");
    assert.match(await page.textContent("#explanation"), /nerve = 0.25\b/);
    await reload(page, "home: Pond", "home: Brook");
    assert.match(await page.textContent("#notes"), /`home` keeps its value until you press Restart/);
  }));

test("a number that no rabbit has shows none", () =>
  visit(STILL, async (page) => {
    for (const number of ["0", "-1", "50001", "4294967297", "1.5", ""]) {
      await page.fill("#chosen", number);
      assert.equal(await page.textContent("#explanation"), "There is no such rabbit. Their numbers go from 1 to 50,000.", number);
      await page.fill("#chosen", "50000");
      assert.match(await page.textContent("#explanation"), /Live: won/);
    }
  }));
