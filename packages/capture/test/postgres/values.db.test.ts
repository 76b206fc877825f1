import { describe, expect, test } from "vitest";
import { servers } from "../../../../tests/support/servers.js";
import { ALL_COLUMNS_SQL, COLUMNS, ODD_SETTINGS } from "./columns.js";
import { createApp } from "./support.js";

describe.runIf(servers.postgres)(
  "every column's value is recorded exactly, whatever the settings,",
  () => {
    test.each([
      ["with no rules", undefined],
      ["beside a rule that looks into every value", { Post: { omit: ["**.secret"] } }],
    ])("%s", async (_, types) => {
      const { sql, start, trail, url, errors } = await createApp(ALL_COLUMNS_SQL, { types });
      const insert = (id) =>
        sql(`INSERT INTO posts VALUES (${id}, ${COLUMNS.map(([, value]) => value)})`);
      await insert(1);
      // They hold for capture's own connections too.
      await sql(
        ODD_SETTINGS.replaceAll("SET", `ALTER DATABASE ${new URL(url).pathname.slice(1)} SET`),
      );
      await sql(ODD_SETTINGS);
      const capture = await start();
      await capture.flush();
      await insert(2);
      await sql("TRUNCATE posts");
      await capture.flush();

      const fields = Object.fromEntries(COLUMNS.map(([, , value], n) => [`c${n}`, value]));
      const exact = Object.fromEntries(
        COLUMNS.flatMap(([, , , note], n) => (note ? [[`/c${n}`, note]] : [])),
      );
      for (const id of [1, 2]) {
        const revisions = (await trail(id)).map(({ data, meta }) => [data, meta.exact]);
        expect(revisions).toEqual(Array(2).fill([{ id, ...fields }, exact]));
      }
      expect(errors).toEqual([]);
    });
  },
);

test.runIf(servers.postgres)("a change by one microsecond is a revision", async () => {
  const { sql, start, trail } = await createApp(
    "CREATE TABLE posts (id int PRIMARY KEY, at timestamptz); INSERT INTO posts VALUES (1, '2024-03-01Z')",
  );
  const capture = await start();
  await sql("UPDATE posts SET at = at + '1 microsecond'");
  await capture.flush();
  const notes = (await trail(1)).map(({ meta }) => meta.exact);
  expect(notes).toEqual([undefined, { "/at": "2024-03-01 00:00:00.000001+00" }]);
});
