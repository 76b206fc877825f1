import { build } from "esbuild";
import { fileURLToPath } from "node:url";
import { createContext, runInContext } from "node:vm";
import { gzipSync } from "node:zlib";
import * as core from "revtrail/core";
import { memoryStorage } from "revtrail/memory";
import { beforeAll, expect, test } from "vitest";
import { KEY, setUp } from "./support.js";

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url));

async function bundle(options) {
  const { outputFiles } = await build({
    entryPoints: [path("../../entry/src/core.ts")],
    alias: {
      "@revtrail/core": path("../src/index.ts"),
      "@revtrail/values": path("../../values/src/index.ts"),
    },
    platform: "browser",
    target: "es2022",
    bundle: true,
    minify: true,
    write: false,
    ...options,
  });
  return outputFiles[0].text;
}

let context;
beforeAll(async () => {
  context = createContext({ crypto, performance, setTimeout, TextDecoder, TextEncoder });
  runInContext(await bundle({ format: "iife", globalName: "core" }), context);
});

/** Runs a function's source in the context, so that its values belong to that realm. */
const inBrowser = (work, storage) => runInContext(`(${work})`, context)(context.core, storage);

test("the bundle is at most 15,000 bytes, minified and gzipped", async () => {
  expect(gzipSync(await bundle({ format: "esm" })).length).toBeLessThanOrEqual(15_000);
});

test("the bundle loads with all its exports where there is no process or Buffer", () => {
  expect(runInContext("typeof process + typeof Buffer", context)).toBe("undefinedundefined");
  expect(Object.keys(context.core).sort()).toEqual(Object.keys(core).sort());
});

test("the bundle writes the same revisions and ids as Node", async () => {
  async function edit({ createHistory, contentId }, storage) {
    const types = { Post: { redact: ["pin"] } };
    const history = createHistory({ storage, types, secret: "s", now: () => 0 });
    const trail = history.using({ actor: "Zoë" }).of("Post", 1);
    const post = {
      id: 1,
      pin: 1234,
      on: new Date(5),
      all: new Set([1n, Uint8Array.of(255), "\0"]),
    };
    await history.store(post, { type: "Post" });
    await trail.patch([{ op: "add", path: "/title", value: "😀" }]);
    await trail.markDeleted();
    const { revision } = await trail.revert(1);
    await history.close();
    return [await contentId({ key: "value" }), await contentId(revision.data)].join();
  }
  const [here, there] = [memoryStorage(), memoryStorage()];
  expect(await inBrowser(edit, there)).toBe(await edit(core, here));
  const rows = await there.list(KEY, { order: "oldest" });
  expect(rows).toHaveLength(4);
  expect(rows).toEqual(await here.list(KEY, { order: "oldest" }));
});

test("the bundle reads a Buffer as a Uint8Array", async () => {
  const { save, storage } = setUp();
  await save({ file: Buffer.from([1, 2]) });
  const read = ({ createHistory }, storage) => createHistory({ storage }).of("Post", 1).newest();
  const { file } = (await inBrowser(read, storage)).data;
  expect([file.constructor.name, ...file]).toEqual(["Uint8Array", 1, 2]);
});

test("a delete made by the bundle keeps the data of a record with a Buffer", async () => {
  const { save, storage, rows } = setUp();
  await save({ file: Buffer.from([1, 2]) });
  await inBrowser(
    ({ createHistory }, storage) => createHistory({ storage }).of("Post", 1).markDeleted(),
    storage,
  );
  const [created, deleted] = await rows();
  expect(deleted).toMatchObject({ data: created.data, fields: [] });
});

test.each([
  ["run", async ({ createHistory }, storage) => createHistory({ storage }).run({}, () => {})],
  ["transaction", ({ createHistory }, storage) => createHistory({ storage }).transaction(() => {})],
])("`%s` is UNSUPPORTED in the bundle", async (call, work) => {
  const storage = { ...memoryStorage(), transaction: (work) => work({}) };
  await expect(inBrowser(work, storage)).rejects.toMatchObject({
    code: "UNSUPPORTED",
    message: expect.stringContaining(call),
  });
});
