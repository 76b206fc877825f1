import { createHistory } from "revtrail";
import { memoryStorage } from "revtrail/memory";
import { postgresStorage } from "revtrail/postgres";
import { afterEach, expect, test, vi } from "vitest";

afterEach(() => vi.unstubAllEnvs());
const invalidConfig = (text) =>
  expect.objectContaining({ code: "INVALID_CONFIG", message: expect.stringContaining(text) });

test("without a storage it reads REVTRAIL_URL, and without that it refuses", async () => {
  vi.stubEnv("REVTRAIL_URL", "memory:");
  expect((await createHistory().store({ id: 1 }, { type: "Post" })).changed).toBe(true);
  for (const value of [undefined, ""]) {
    vi.stubEnv("REVTRAIL_URL", value);
    expect(() => createHistory()).toThrow(invalidConfig("REVTRAIL_URL"));
  }
});

test("an unknown scheme lists the known ones, and shows nothing else of the URL", () => {
  const create = (storage) => () => createHistory({ storage, adapters: { file: memoryStorage } });
  expect(create("mysql://app:s3cret@db/app")).toThrow(
    invalidConfig(
      "memory:, postgres:, postgresql:, redis:, rediss:, redis+sentinel:, rediss+sentinel:, mongodb:, mongodb+srv:, sqlite:, file:",
    ),
  );
  expect(create("mysql://app:s3cret@db/app")).not.toThrow("s3cret");
  expect(create("./history.db")).toThrow(invalidConfig("no scheme"));
  expect(create("constructor:")).toThrow(invalidConfig("unknown scheme"));
});

test("a custom scheme is given its URL and the namespace", async () => {
  const storage = memoryStorage();
  const file = vi.fn(() => storage);
  await createHistory({
    storage: " FILE:/var/Trail\n",
    namespace: "shop",
    adapters: { file },
  }).store({ id: 1 }, { type: "Post" });
  expect(file).toHaveBeenCalledWith("file:/var/Trail", { namespace: "shop" });
  expect(await storage.get({ type: "Post", id: "1" }, 1)).toBeDefined();
});

test("options that would have no effect are refused", () => {
  expect(() => createHistory({ storage: memoryStorage(), namespace: "shop" })).toThrow(
    invalidConfig("namespace"),
  );
  expect(() => createHistory({ storage: "memory:", nameSpace: "shop" })).toThrow(
    invalidConfig("nameSpace"),
  );
  expect(() => createHistory({ storage: "memory:", compact: "no" })).toThrow(
    invalidConfig("compact"),
  );
});

test("an adapter takes exactly one of a URL and a client", () => {
  for (const options of [{}, { url: "" }, { url: "postgres:", pool: {} }, { pool: "postgres:" }]) {
    expect(() => postgresStorage(options)).toThrow(
      invalidConfig("either a `url` or your own `pool`"),
    );
  }
});
