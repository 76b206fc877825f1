import { createHistory } from "revtrail";
import { redisStorage } from "revtrail/redis";
import { expect, test } from "vitest";
import { watchWarnings } from "../../../tests/support/warnings.js";
import { parseUrl } from "../src/url.js";

test("a Sentinel URL names its Sentinels, the master, the login and the database", () => {
  const url =
    "rediss+sentinel://app:p%40ss@one,two:26380,[::1]:26381,[::2]/my%20app/3?sentinelPassword=a@b";
  const { driverUrl, sentinel } = parseUrl(url);
  expect(sentinel).toEqual({
    name: "my app",
    sentinels: [
      { host: "one", port: 26379 },
      { host: "two", port: 26380 },
      { host: "::1", port: 26381 },
      { host: "::2", port: 26379 },
    ],
  });
  expect(new URL(driverUrl)).toMatchObject({
    protocol: "rediss:",
    username: "app",
    password: "p%40ss",
    pathname: "/3",
    search: "?sentinelPassword=a@b",
  });
});

test.each([
  "one:26379",
  "one:26379/",
  "one:port/app",
  "one:99999/app",
  "one,/app",
  "/app",
  "one/app/x",
])("the Sentinel URL that ends in %j is refused, without its password", (end) => {
  const create = () => createHistory({ storage: `redis+sentinel://:s3cret@${end}` });
  expect(create).toThrow("must have the form redis+sentinel://");
  expect(create).not.toThrow("s3cret");
});

test.each([-1, 1.5, true, ""])(
  "waitForReplicas: %j is refused, as an option and in a URL",
  (value) => {
    const refusal = expect.objectContaining({ code: "INVALID_CONFIG" });
    expect(() => redisStorage({ url: "redis://host", waitForReplicas: value })).toThrow(refusal);
    expect(() => redisStorage({ url: `redis://host?waitForReplicas=${value}` })).toThrow(refusal);
  },
);

test("a safeguard in a URL that would have no effect gets a warning", () => {
  const warnings = watchWarnings();
  redisStorage({ url: "rediss://host?family=6&waitForReplicas=1&tlsCAFile=ca.pem" });
  expect(warnings).toEqual([]);
  redisStorage({ url: "redis://host?waitForReplica=1&tlsCAFile=ca.pem" });
  expect(warnings.map(({ message }) => /"(\w+)"/.exec(message)[1])).toEqual([
    "waitForReplica",
    "tlsCAFile",
  ]);
});
