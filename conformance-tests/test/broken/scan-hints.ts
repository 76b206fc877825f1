import { hinting, scanning, walk } from "./mistakes.js";

const valuesAt = (read) =>
  hinting("values", ({ data }, values) =>
    values.every(({ path, value }) => read(JSON.parse(data), path) === value),
  );

export const brokenScanHints = [
  [
    "takes since as exclusive",
    "scan: after, since and until",
    hinting("since", (row, since) => row.at > since),
  ],
  [
    "resumes after a time, not a position",
    "scan: after, since and until",
    hinting("after", (row, after) => row.at !== after.at),
  ],
  [
    "compares with a null actor as SQL does",
    "scan: type, id, event",
    hinting("actor", (row, actor) => actor !== null && row.actor === actor),
  ],
  [
    "takes fields for the whole list",
    "scan: type, id, event",
    hinting("fields", (row, fields) => `${row.fields}` === `${fields}`),
  ],
  [
    "joins a path with dots",
    "scan: values leaves out",
    valuesAt((data, path) => walk(data, path.join(".").split("."))),
  ],
  [
    "compares meta as text",
    "scan + storeOnParent: meta leaves out",
    hinting("meta", ({ meta }, values) =>
      values.every(({ path, value }) => String(walk(JSON.parse(meta), path)) === value),
    ),
  ],
  ["filters deltas by value", "scan: values lets through", valuesAt(walk)],
  [
    "takes inForceAt for the newest only",
    "scan: inForceAt",
    scanning((rows, { inForceAt }) =>
      rows.filter(
        (row) =>
          inForceAt === undefined ||
          !rows.some(
            ({ type, id, number }) => type === row.type && id === row.id && number > row.number,
          ),
      ),
    ),
  ],
  [
    "ends at a page with no match",
    "scan: hints in combination",
    scanning((rows, { actor }) =>
      actor === undefined || rows.slice(0, 50).some((row) => row.actor === actor) ? rows : [],
    ),
  ],
];
