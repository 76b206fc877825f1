// The SET clauses of the functions.

/** No user's object can stand in for a built-in one. */
export const FIXED_PATH = "SET search_path = pg_catalog, pg_temp";

/** A value's text is the same in every session. */
export const FIXED_OUTPUT = `SET TimeZone = 'UTC' SET DateStyle = 'ISO, MDY' SET IntervalStyle = 'postgres'
SET extra_float_digits = 3 SET bytea_output = 'hex' SET lc_monetary = 'C'`;

/** The same, as statements that last until the transaction ends. */
export const FIXED_OUTPUT_LOCALLY = FIXED_OUTPUT.split("SET ")
  .slice(1)
  .map((setting) => `SET LOCAL ${setting.trim()}`);

/** The queue is mostly empty, and now and then huge. A plan that is made for either must suit both. */
export const BY_INDEX = "SET enable_seqscan = off SET enable_bitmapscan = off SET jit = off";

/** The SQLSTATE of an error that is the fault of the options. */
export const REFUSED = "RT001";
