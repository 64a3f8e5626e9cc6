// Paths are from the root of the project, where scripts/lint runs it.
import js from "@eslint/js";
import globals from "globals";

const inBrowser = ["tests/node/player.mjs", "tests/node/ladder.mjs", "daemon/admin/page/*.js"];

export default [
  js.configs.recommended,
  { ignores: inBrowser, languageOptions: { globals: globals.node } },
  {
    files: inBrowser,
    languageOptions: { globals: { ...globals.browser, Hls: "readonly", dashjs: "readonly" } },
  },
];
