// For all of the project's JavaScript: `make lint-web` runs it from the project's root.

import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: ["**/dist/", "**/build/"] },
  js.configs.recommended,
  {
    languageOptions: { globals: globals.browser },
    rules: { eqeqeq: "error", "prefer-const": "error" },
  },
  { files: ["**/processor.js"], languageOptions: { globals: globals.audioWorklet } },
  { files: ["**/{build,serve}.js", "**/*.mjs"], languageOptions: { globals: globals.node } },
];
