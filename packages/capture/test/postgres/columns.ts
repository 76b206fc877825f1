/** A column's type, a value as SQL, the value in the record, and its note in `meta.exact`. */
export const COLUMNS = [
  ["boolean", "true", true],
  ["smallint", "-32768", -32768],
  ["integer", "2147483647", 2147483647],
  ["bigint", "9007199254740993", "9007199254740993"],
  ["numeric", "'1.10000000000000000000000000001000'", "1.10000000000000000000000000001000"],
  ["numeric", "'NaN'", "NaN"],
  ["money", "1234.5::numeric", "$1,234.50"],
  ["real", "0.1", 0.1],
  ["double precision", "0.30000000000000004", 0.30000000000000004],
  ["double precision", "'-Infinity'", -Infinity],
  ["double precision", "'NaN'", NaN],
  ["double precision", "'-0'", 0, "-0"],
  ["text", String.raw`$$a "b" \ (c,d) 'e' 🙂` + "\n$$", `a "b" \\ (c,d) 'e' 🙂\n`],
  ["text", "''", ""],
  ["text", "NULL", null],
  ["char(4)", "'ab'", "ab  "],
  ["varchar(9)", "'NULL'", "NULL"],
  ["uuid", "'A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11'", "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"],
  ["bytea", "decode('005cff22', 'hex')", Buffer.from([0, 0x5c, 0xff, 0x22])],
  ["timestamptz", "'2024-03-01 09:30:00.12+01'", new Date("2024-03-01T08:30:00.120Z")],
  [
    "timestamptz",
    "'2024-03-01 09:30:00.123456Z'",
    new Date("2024-03-01T09:30:00.123Z"),
    "2024-03-01 09:30:00.123456+00",
  ],
  ["timestamptz", "'infinity'", "infinity"],
  ["timestamptz", "'0044-03-15 12:00Z BC'", "0044-03-15 12:00:00+00 BC"],
  ["timestamp", "'2024-03-01 09:30:00.000001'", "2024-03-01 09:30:00.000001"],
  ["date", "'2024-03-01'", "2024-03-01"],
  ["time", "'09:30'", "09:30:00"],
  ["timetz", "'09:30+05:45'", "09:30:00+05:45"],
  ["interval", "'P1Y2M-3DT4H0.5S'", "1 year 2 mons -3 days +04:00:00.5"],
  ["tstzrange", "'[2024-03-01 00:00Z,)'", '["2024-03-01 00:00:00+00",)'],
  [
    "json",
    String.raw`$$ {"a": [1, "\u0000"], "__proto__": 2} $$`,
    JSON.parse('{"a":[1,"\\u0000"],"__proto__":2}'),
  ],
  [
    "jsonb",
    `'{"price": 1.5, "text": "12345678901234567890"}'`,
    { price: 1.5, text: "12345678901234567890" },
  ],
  ["jsonb", "'12345678901234567890'", "12345678901234567890", "12345678901234567890"],
  ["jsonb", "'null'", null, "null"],
  [
    "integer[]",
    "'{{1,NULL},{3,4}}'",
    [
      [1, null],
      [3, 4],
    ],
  ],
  ["integer[]", "'[0:1]={7,8}'", [7, 8], "[0:1]="],
  ["bigint[]", "'{}'", []],
  ["text[]", String.raw`ARRAY['NULL', NULL, '', $$a,"b"\{}$$]`, ["NULL", null, "", 'a,"b"\\{}']],
  ["timestamptz[]", "ARRAY['2024-03-01Z'::timestamptz]", [new Date("2024-03-01")]],
  ["bytea[]", "ARRAY[decode('5c', 'hex')]", [Buffer.from([0x5c])]],
  ["jsonb[]", `ARRAY['{"a": "b"}'::jsonb]`, [{ a: "b" }]],
  ["jsonb[]", `ARRAY['[1]'::jsonb, '[2]']`, [[1], [2]]],
  ["jsonb[]", "'{{1},{2}}'", [[1], [2]], "[1:2][1:1]="],
  ["mood", "'sad'", "sad"],
  ["mood[]", "'{sad,glad}'", ["sad", "glad"]],
  ["positive", "7", 7],
  ["positive[]", "'{7}'", [7]],
  ["pair", "ROW(1, 'a b')", '(1,"a b")'],
  ["inet", "'192.0.2.1/24'", "192.0.2.1/24"],
  ["point", "'(0.1,2)'", "(0.1,2)"],
  ["bit(3)", "B'101'", "101"],
  ["tsvector", "'a b'", "'a' 'b'"],
  ["integer GENERATED ALWAYS AS (id * 0 + 42) STORED", "DEFAULT", 42],
];

export const ODD_SETTINGS = `SET TimeZone = 'Asia/Kathmandu'; SET DateStyle = 'German'; SET IntervalStyle = 'sql_standard';
  SET extra_float_digits = -5; SET bytea_output = 'escape'; SET standard_conforming_strings = off;
  SET array_nulls = on`;

export const ALL_COLUMNS_SQL = `CREATE TYPE mood AS ENUM ('sad', 'glad'); CREATE TYPE pair AS (n int, t text);
  CREATE DOMAIN positive AS int CHECK (VALUE > 0);
  CREATE TABLE posts (id int PRIMARY KEY, ${COLUMNS.map(([type], n) => `c${n} ${type}`)})`;
