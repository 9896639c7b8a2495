// Starts `sbvm lsp`, and again whenever its setting changes.

const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

/** @type {LanguageClient | undefined} */
let client;

/** @returns {Promise<void>} */
async function deactivate() {
  if (client?.isRunning()) await client.dispose();
  client = undefined;
}

/** @returns {Promise<void>} */
async function restart() {
  await deactivate();
  const command = vscode.workspace.getConfiguration("sbvm").get("path", "sbvm");
  // Any other scheme is a copy without its project, such as the old side of a Git diff.
  const sources = ["file", "untitled"].map((scheme) => ({ scheme, language: "storybook" }));
  const documentSelector = [...sources, { scheme: "file", pattern: "**/sbvm.toml" }];
  client = new LanguageClient("sbvm", "sbvm", { command, args: ["lsp"] }, { documentSelector });
  try {
    await client.start();
  } catch {
    vscode.window.showErrorMessage("sbvm did not start. Install it, or say where it is in the setting sbvm.path.");
  }
}

/**
 * @param {vscode.ExtensionContext} context
 * @returns {Promise<void>}
 */
async function activate(context) {
  context.subscriptions.push(
    vscode.commands.registerCommand("sbvm.restart", restart),
    vscode.workspace.onDidChangeConfiguration((change) => change.affectsConfiguration("sbvm.path") && restart()),
  );
  await restart();
}

module.exports = { activate, deactivate };
