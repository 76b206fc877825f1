import { HttpError } from "./errors.js";
import { FIELD_NAMES, problemWith } from "./public/fields.js";

/** Applies a JSON Patch. Its `test` operations do the job of `expect`, for the edited fields only. */
export async function patchContact(trail, patch) {
  const edited = editedFields(patch);
  const current = await trail.current();
  if (!current) throw new HttpError(404, "This contact is deleted, or was never added.");

  // Each rule is about one field, so another write between here and `patch` cannot break one.
  const problem = problemWith({ ...current.data, ...edited });
  if (problem) throw new HttpError(400, problem);

  // A patch that is sent again would fail its own tests.
  const isApplied = Object.entries(edited).every(([name, value]) => current.data[name] === value);
  if (isApplied) return { revision: current, changed: false };

  try {
    return await trail.patch(patch);
  } catch (error) {
    // The patch is well formed, so an error about one of its paths means that a `test` failed.
    const testFailed =
      error.code === "INVALID_VALUE" && patch.some(({ path }) => path === error.path);
    throw testFailed ? new HttpError(409, "Someone changed the same field first.") : error;
  }
}

/** Returns the new values by field. Refuses any patch but a tested replacement of a contact's fields. */
function editedFields(patch) {
  if (!Array.isArray(patch)) throw new HttpError(400, "Send `patch`: a list of operations.");
  const tested = new Set();
  const edited = {};
  for (const operation of patch) {
    const name = FIELD_NAMES.find((each) => operation?.path === `/${each}`);
    if (!name) throw new HttpError(400, `A patch can change only ${FIELD_NAMES.join(", ")}.`);
    const { op, value } = operation;
    if (typeof value !== "string") throw new HttpError(400, "Each operation needs text as value.");
    if (op === "test") tested.add(name);
    else if (op === "replace" && tested.has(name)) edited[name] = value;
    else throw new HttpError(400, "A patch must `test` a field and then `replace` it.");
  }
  return edited;
}
