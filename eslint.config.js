import js from "@eslint/js";
import { defineConfig, globalIgnores } from "eslint/config";
import globals from "globals";
import tseslint from "typescript-eslint";
import { importRule } from "./tools/lint/import-rule.js";

export default defineConfig(
  globalIgnores(["**/dist/", ".cache/"]),
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    languageOptions: { globals: globals["shared-node-browser"] },
    rules: {
      eqeqeq: ["error", "always", { null: "ignore" }],
      "@typescript-eslint/no-unused-vars": ["error", { ignoreRestSiblings: true }],
    },
  },
  { files: ["**/*.{js,mjs,cjs}"], languageOptions: { globals: globals.node } },
  { files: ["**/public/**/*.js"], languageOptions: { globals: globals.browser } },
  {
    files: ["**/src/**/*.{ts,tsx}"],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { revtrail: { rules: { imports: importRule } } },
    rules: {
      "revtrail/imports": "error",
      // An `async` function with no `await` is how a synchronous throw becomes a rejection.
      "@typescript-eslint/require-await": "off",
    },
  },
);
