import { decode, keepSealed } from "./decode.js";
import { encode } from "./encode.js";
import { RevtrailError } from "./errors.js";
import { equal, isObject, isPlain, own, put } from "./json.js";
import { isIndex, parsePointer, toPointer, type Path } from "./paths.js";
import type { Codec, PatchOperation } from "./types.js";

const OPERATIONS = ["add", "remove", "replace", "move", "copy", "test"];

/**
 * Checks and copies an RFC 6902 patch. The function that comes back applies it to a document,
 * in place. Its errors name paths but never values, which may be secrets.
 */
export function compilePatch(
  operations: readonly PatchOperation[],
  codecs: readonly Codec[],
): (document: unknown) => unknown {
  if (!Array.isArray(operations)) throw refusal("A patch must be a list of operations.", []);
  const freeze = (value: unknown) => encode("The patch's value", value, codecs).tree;

  const steps = Array.from(operations as unknown[], (operation, index) => {
    const malformed = (lack: string) =>
      refusal(`Operation ${index} of the patch needs ${lack}.`, []);
    if (!isObject(operation) || !OPERATIONS.includes(operation.op as string)) {
      throw malformed(`an \`op\`: ${OPERATIONS.join(", ")}`);
    }
    const op = operation.op as PatchOperation["op"];
    const takesFrom = op === "move" || op === "copy";
    const takesValue = !takesFrom && op !== "remove";
    const path = parsePointer(operation.path);
    const from = takesFrom ? parsePointer(operation.from) : [];
    if (!path || !from) throw malformed(`a JSON Pointer as \`${path ? "from" : "path"}\``);
    if (takesValue && operation.value === undefined) throw malformed("a `value`");
    if (op === "move" && toPointer(path).startsWith(`${toPointer(from)}/`))
      throw malformed("a `path` outside of `from`");
    return { op, path, from, value: takesValue ? freeze(operation.value) : null };
  });

  return (document) => {
    const root = { document };
    for (const { op, path, from, value } of steps) {
      const target = () => placeOf(root, path);
      if (op === "add") target().add(decode(value, keepSealed));
      else if (op === "remove") target().remove();
      else if (op === "replace") target().replace(decode(value, keepSealed));
      else if (op === "test") {
        if (!equal(freeze(target().read()), value))
          throw refusal(`The patch's test of "${toPointer(path)}" failed.`, path);
      } else {
        const source = placeOf(root, from);
        const moved = op === "move" ? source.remove() : decode(freeze(source.read()), keepSealed);
        target().add(moved);
      }
    }
    return root.document;
  };
}

function placeOf(root: { document: unknown }, path: Path) {
  const missing = () =>
    refusal(`The patch needs "${toPointer(path)}", which the record has no place for.`, path);
  const keys = ["document", ...path];
  const key = keys.pop()!;
  const parent = keys.reduce<unknown>(childAt, root);

  function read(): unknown {
    const value = childAt(parent, key);
    if (value === undefined) throw missing();
    return value;
  }
  return {
    read,
    add(value: unknown): void {
      if (isPlain(parent)) return put(parent, key, value);
      if (!Array.isArray(parent)) throw missing();
      if (key === "-") parent.push(value);
      else if (isIndex(key) && Number(key) <= parent.length) parent.splice(Number(key), 0, value);
      else throw missing();
    },
    replace(value: unknown): void {
      read();
      put(parent as Record<string, unknown>, key, value);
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
  return isPlain(parent) ? own(parent, key) : undefined;
}

function refusal(message: string, path: Path): RevtrailError {
  return new RevtrailError("INVALID_VALUE", message, { path: toPointer(path) });
}
