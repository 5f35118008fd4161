import js from "@eslint/js";
import globals from "globals";

export default [
  js.configs.recommended,
  {
    rules: { eqeqeq: "error", "no-eval": "error", "no-var": "error", "prefer-const": "error" },
  },
  { ignores: ["**/worker.js", "**/runtime.js"], languageOptions: { globals: globals.browser } },
  { files: ["**/worker.js", "**/runtime.js"], languageOptions: { sourceType: "script", globals: { self: true } } },
  { files: ["tools/website/static/*.js"], languageOptions: { sourceType: "script" } },
];
