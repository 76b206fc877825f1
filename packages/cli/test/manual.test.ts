import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { EXIT } from "../src/failure.js";
import { createProgram } from "../src/program.js";

const page = readFileSync(new URL("../../../docs/cli.md", import.meta.url), "utf8");
const { commands, options } = createProgram();

/** The arguments of each use of the command in some shell text. */
function callsIn(text) {
  return [...text.matchAll(/(?:^ *|\| |npx )revtrail ([^|<>#\n]+)/gm)].map(([, call]) =>
    call.match(/'[^']*'|"[^"]*"|\S+/g).map((word) => word.replace(/^(['"])(.*)\1$/, "$2")),
  );
}

/** Parses as the command does, but runs nothing. */
function parse(args) {
  const program = createProgram();
  for (const command of program.commands) command.action(() => {});
  program.parse(args, { from: "user" });
}

const inPage = callsIn([...page.matchAll(/```sh\n(.*?)```/gs)].map(([, text]) => text).join(""));

test.for(commands.map((command) => [command.name(), command]))(
  "%s has examples that parse, both in its help and in the manual",
  ([name, command]) => {
    let help = "";
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
    for (const calls of [callsIn(help.split("Examples:")[1]), inPage]) {
      const own = calls.filter(([first]) => first === name);
      expect(own).not.toEqual([]);
      own.forEach(parse);
    }
  },
);

test("the manual's examples use only commands that exist", () => {
  const names = commands.map((command) => command.name());
  expect(inPage.filter(([name]) => !names.includes(name))).toEqual([]);
});

test("the manual names every flag, and no other", () => {
  const flags = [...options, ...commands.flatMap((command) => command.options)];
  expect(new Set(page.match(/--[a-z][a-z-]*/g))).toEqual(
    new Set(["--help", ...flags.map(({ long }) => long)]),
  );
});

test("the manual lists every exit code", () => {
  const listed = [...page.matchAll(/^\| (\d) +\|/gm)].map(([, code]) => Number(code));
  expect(listed).toEqual([0, ...Object.values(EXIT)]);
});
