// A writer's steps in a real VS Code, which has the extension. `.ci/vscode` runs it.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { test } from "node:test";
import { chromium } from "playwright-core";

test("a writer sees a warning, takes its fix, jumps to a field and formats", async (t) => {
  const folder = join(process.env.SCRATCH, "coop");
  mkdirSync(folder);
  writeFileSync(join(folder, "farm.sb"), "template Hen {eggs: 7, uses behaviors: Live}\n");
  writeFileSync(join(folder, "live.sb"), "behavior Live { if(egs > 12) { Brood } }\n");

  const flags = ["--auth=none", "--bind-addr=127.0.0.1:0", "--disable-telemetry", "--disable-update-check", "--disable-workspace-trust"];
  const server = spawn("code", flags, { detached: true, stdio: ["ignore", "pipe", "inherit"], env: { ...process.env, EXTENSIONS_GALLERY: "{}" } });
  process.on("exit", () => process.kill(-server.pid));
  server.unref();
  let address;
  for await (const line of createInterface(server.stdout)) {
    if ((address = line.match(/http:\/\/127\.0\.0\.1:\d+/)?.[0])) break;
  }
  server.stdout.resume().unref();
  const browser = await chromium.launch({ executablePath: process.env.CHROMIUM, args: ["--disable-gpu"] });
  const page = await browser.newPage();
  t.after(() => page.screenshot({ path: "target/screenshots/vscode.png" }).finally(() => browser.close()));
  await page.route((url) => url.origin !== address, (route) => route.abort());
  await page.goto(`${address}/?folder=${encodeURIComponent(folder)}`);

  const line = (text) => page.locator(".view-line", { hasText: text });
  await page.getByRole("treeitem", { name: "live.sb" }).dblclick();
  await page.locator(".squiggly-warning").waitFor();
  const colours = await line("behavior").locator("span > span").evaluateAll((all) => all.map((it) => getComputedStyle(it).color));
  assert.ok(new Set(colours).size > 2, "it is highlighted");

  await line("egs").click();
  await page.keyboard.press("Control+Home");
  await page.keyboard.press("F8");
  await page.getByText("is not a field of").first().waitFor();
  await page.keyboard.press("Escape");
  await page.keyboard.press("Control+.");
  await page.getByText("Change to").waitFor();
  await page.keyboard.press("Enter");
  await line("if(eggs").waitFor();

  await page.keyboard.press("ArrowLeft");
  await page.keyboard.press("ArrowRight");
  await page.keyboard.press("F12");
  await line("Hen").waitFor();
  await page.keyboard.press("Control+Shift+I");
  await line(/Hen\s\{\seggs/).waitFor();
  await page.keyboard.press("Control+s");
  const [saved, formatted] = [() => readFileSync(join(folder, "farm.sb"), "utf8"), "template Hen { eggs: 7, uses behaviors: Live }\n"];
  for (let tries = 0; tries < 100 && saved() !== formatted; tries++) await page.waitForTimeout(100);
  assert.equal(saved(), formatted);
});
