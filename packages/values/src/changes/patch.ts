import { decode, keepOpaque } from "../encoding/decode.js";
import { encode, type EncodeSettings, type Secret } from "../encoding/encode.js";
import { privacyUnder, type Privacy } from "../encoding/privacy.js";
import { RevtrailError } from "../errors.js";
import { getOwn, isEqual, isObject, isPlainObject, setOwn, type Json } from "../json.js";
import { MAX_DATA_BYTES } from "../limits.js";
import { isIndex, parsePointer, toPointer, type Path } from "../paths.js";

/** One operation of an RFC 6902 JSON Patch. The changes that `diff` returns are such operations. */
export interface PatchOperation {
  op: "add" | "remove" | "replace" | "move" | "copy" | "test";
  /** A JSON Pointer, such as `/title`. `/tags/-` is the end of the list `tags`. */
  path: string;
  /** For `add`, `replace` and `test`. */
  value?: unknown;
  /** For `move` and `copy`: a JSON Pointer to the source. */
  from?: string | undefined;
}

/** An operation that has been checked, with its pointers parsed and its value encoded. */
interface Step {
  op: PatchOperation["op"];
  path: Path;
  from: Path;
  value: Json;
}

const OPERATIONS = ["add", "remove", "replace", "move", "copy", "test"];

interface CompiledPatch {
  /** Values in the patch that must be given their digests before it is applied. */
  secrets: Secret[];
  /** Changes the document in place, and returns it. */
  apply(document: unknown): unknown;
}

/** Checks and copies a patch. Errors name paths but never values, which may be secrets. */
export function compilePatch(
  operations: readonly PatchOperation[],
  settings: EncodeSettings,
  privacy: Privacy,
): CompiledPatch {
  if (!Array.isArray(operations)) throw patchError("A patch must be a list of operations.", []);
  const encodeValue = (value: unknown, privacy?: Privacy) =>
    encode("The patch's value", value, settings, { privacy });
  const fromJson = (json: Json) => decode(json, keepOpaque);

  // Values are encoded with their privacy rules now, as their classes are lost afterwards.
  const secrets: Secret[] = [];
  const size = { added: 0, tested: 0 };
  const steps = Array.from(operations as unknown[], (operation, index) =>
    parseStep(operation, index, (value, { op, path }) => {
      // A pointer does not say whether a key is an index, so take whatever looks like one for one.
      const keys =
        op === "test"
          ? undefined
          : path.map((key) => (isIndex(key) || key === "-" ? Number(key) : key));
      const encoded = encodeValue(value, keys?.reduce(privacyUnder, privacy));
      checkSize((size[keys ? "added" : "tested"] += encoded.text.length));
      for (const secret of encoded.secrets) secrets.push(secret);
      return encoded.tree;
    }),
  );

  function apply(document: unknown): unknown {
    let { added } = size;
    // The document gets a parent, so that the path "" can replace it like any other value.
    const root = { document };
    const at = (path: Path) => locate(root, path);
    for (const { op, path, from, value } of steps) {
      if (op === "add") {
        at(path).add(fromJson(value));
      } else if (op === "remove") {
        at(path).remove();
      } else if (op === "replace") {
        at(path).replace(fromJson(value));
      } else if (op === "move") {
        const moved = at(from).remove(); // first, as this can shift the indexes in `path`
        at(path).add(moved);
      } else if (op === "copy") {
        const { tree, text } = encodeValue(at(from).read());
        checkSize((added += text.length));
        at(path).add(fromJson(tree));
      } else if (!isEqual(encodeValue(at(path).read()).tree, value)) {
        throw patchError(`The patch's test of "${toPointer(path)}" failed.`, path);
      }
    }
    return root.document;
  }
  return { secrets, apply };
}

/**
 * A record's size is checked only after the patch. A small patch of repeated copies could use up
 * all memory before that, so the sum of its values is limited too.
 */
function checkSize(characters: number): void {
  if (characters > MAX_DATA_BYTES)
    throw new RevtrailError(
      "TOO_LARGE",
      "The values of the patch are over 4 MiB as JSON, with its copies.",
    );
}

function parseStep(
  operation: unknown,
  index: number,
  toJson: (value: unknown, step: Pick<Step, "op" | "path">) => Json,
): Step {
  const needs = (what: string) => patchError(`Operation ${index} of the patch needs ${what}.`, []);
  if (!isObject(operation) || !OPERATIONS.includes(operation.op as string))
    throw needs(`an \`op\`: ${OPERATIONS.join(", ")}`);
  const op = operation.op as Step["op"];
  const takesFrom = op === "move" || op === "copy";
  const takesValue = !takesFrom && op !== "remove";

  const path = parsePointer(operation.path);
  if (!path) throw needs("a JSON Pointer as `path`");
  const from = takesFrom ? parsePointer(operation.from) : [];
  if (!from) throw needs("a JSON Pointer as `from`");
  if (takesValue && operation.value === undefined) throw needs("a `value`");
  if (op === "move" && toPointer(path).startsWith(`${toPointer(from)}/`))
    throw needs("a `path` outside of `from`");
  return { op, path, from, value: takesValue ? toJson(operation.value, { op, path }) : null };
}

/** The place in the document that `path` points at, with what can be done there. */
function locate(root: { document: unknown }, path: Path) {
  const notFound = () =>
    patchError(`The patch uses the path "${toPointer(path)}", which is not in the record.`, path);
  const parentPath = ["document", ...path];
  const key = parentPath.pop()!;
  const parent = parentPath.reduce<unknown>(childAt, root);

  function read(): unknown {
    const value = childAt(parent, key);
    if (value === undefined) throw notFound();
    return value;
  }
  return {
    read,
    add(value: unknown): void {
      if (isPlainObject(parent)) return setOwn(parent, key, value);
      if (!Array.isArray(parent)) throw notFound();
      if (key === "-") parent.push(value);
      else if (isIndex(key) && Number(key) <= parent.length) parent.splice(Number(key), 0, value);
      else throw notFound();
    },
    replace(value: unknown): void {
      read(); // throws if there is nothing to replace
      setOwn(parent as Record<string, unknown>, key, value);
    },
    remove(): unknown {
      const value = read();
      if (Array.isArray(parent)) parent.splice(Number(key), 1);
      else delete (parent as Record<string, unknown>)[key];
      return value;
    },
  };
}

function childAt(parent: unknown, key: string): unknown {
  if (Array.isArray(parent)) return isIndex(key) ? parent[Number(key)] : undefined;
  return isPlainObject(parent) ? getOwn(parent, key) : undefined;
}

function patchError(message: string, path: Path): RevtrailError {
  return new RevtrailError("INVALID_VALUE", message, { path: toPointer(path) });
}
