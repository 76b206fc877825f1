import { createHistory, decodeValue, encodeValue, find } from "revtrail";
import { memoryStorage } from "revtrail/memory";
import { expect, test } from "vitest";

const urls = {
  name: "URL",
  test: (value) => value instanceof URL,
  encode: (url) => url.href,
  decode: (href) => new URL(href),
};
const record = { id: 1, at: new Date(0), to: new URL("https://example.com/"), "$rt:odd": 1n };
const storedForm = {
  id: 1,
  at: { "$rt:date": "1970-01-01T00:00:00.000Z" },
  to: { "$rt:codec:URL": "https://example.com/" },
  '$rt:"$rt:odd"': { "$rt:bigint": "1" },
};

test("encodeValue returns the stored form, and decodeValue reverses it", () => {
  expect(encodeValue(record, { codecs: [urls] })).toEqual(storedForm);
  expect(decodeValue(storedForm, { codecs: [urls] })).toEqual(record);
});

test("a value whose codec is unknown is encoded again as it was", () => {
  expect(encodeValue(decodeValue(storedForm))).toEqual(storedForm);
});

test.each([{ "$rt:nothing": 1 }, { "$rt:bigint": "x" }])("decodeValue refuses %j", (json) => {
  expect(() => decodeValue(json)).toThrow(expect.objectContaining({ code: "INVALID_VALUE" }));
});

test("with keepUnknownCodecs, a history reads, finds and stores values without their codec", async () => {
  const storage = memoryStorage();
  await createHistory({ storage, codecs: [urls] }).store(record, { type: "Link" });
  const tool = createHistory({ storage, keepUnknownCodecs: true });

  const { data } = await tool.of("Link", 1).get(1);
  expect(encodeValue(data)).toEqual(storedForm);
  expect((await tool.store(data, { type: "Link" })).changed).toBe(false);
  expect((await find(tool, { where: { to: data.to } })).revisions).toHaveLength(1);
});
