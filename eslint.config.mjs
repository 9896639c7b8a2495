import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: ["**/target", "**/dist", "report/src/web/{brain,charts,controls,data,timelines}.js", "tests/browser/report.test.js"] },
  js.configs.recommended,
  { files: ["examples/web/**", "report/**", "tests/browser/**"], languageOptions: { globals: globals.browser } },
  { files: ["tests/**"], languageOptions: { globals: globals.node } },
  { files: ["editors/**"], languageOptions: { sourceType: "commonjs", globals: globals.node } },
  {
    files: ["editors/tree-sitter/grammar.js"],
    languageOptions: {
      globals: Object.fromEntries(
        ["alias", "choice", "field", "grammar", "optional", "prec", "repeat", "repeat1", "seq", "token"].map((name) => [name, "readonly"]),
      ),
    },
  },
];
