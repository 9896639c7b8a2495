// The bundled client, in a stand-in for VS Code's API, starts the real server and is heard by it.

const assert = require("node:assert/strict");
const Module = require("node:module");
const { test } = require("node:test");

/** Takes any call, construction or member. */
function anything(known = {}) {
  const quiet = { then: undefined, [Symbol.iterator]: [][Symbol.iterator].bind([]), [Symbol.toPrimitive]: () => "" };
  return new Proxy(function () {}, {
    get: (target, key) => (key in known ? known[key] : key in quiet ? quiet[key] : key === "prototype" ? target.prototype : anything()),
    apply: () => anything(),
    construct: () => anything(),
  });
}

test("activation registers what the server offers, for files and new documents only", async () => {
  const selectors = new Map();
  const languages = new Proxy({}, { get: (_, name) => (selector) => (selectors.set(name, selector), anything()) });
  const settings = { get: (key, fallback) => (key === "path" ? process.env.SBVM : fallback) };
  const workspace = anything({ getConfiguration: () => settings, workspaceFolders: undefined, textDocuments: [], notebookDocuments: [] });
  const env = { appName: "test", language: "en" };
  const vscode = anything({ version: "1.90.0", languages, workspace, env });
  const load = Module._load;
  Module._load = (name, ...rest) => (name === "vscode" ? vscode : load(name, ...rest));

  const extension = require("../dist/extension.js");
  await extension.activate({ subscriptions: [] });
  await extension.deactivate();
  for (const feature of ["Hover", "Rename", "CompletionItem", "DocumentFormattingEdit"]) {
    const schemes = selectors.get(`register${feature}Provider`)?.map((filter) => filter.scheme);
    assert.deepEqual(new Set(schemes), new Set(["file", "untitled"]), feature);
  }
});
