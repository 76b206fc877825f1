import { createWarn, type Config } from "@revtrail/core/internal";
import { serverCodeOf, UNAUTHORIZED } from "@revtrail/mongodb/connection";
import { isHidden, RevtrailError } from "@revtrail/values";
import type { CollectionInfo, Document, Filter, UpdateFilter } from "mongodb";
import type { Settings } from "../options.js";
import { allRulesOf, refuseRulesUnderTableNames, refuseToDropAllRules } from "../rules.js";
import type { Database } from "./database.js";
import { IS_CAPTURED, seenRange, type CollectionDocument } from "./layout.js";
import { stateLost, writeMarker } from "./state.js";
import { currentPosition, WRITES, type ChangeEvent } from "./stream.js";

const COLLECTION_EXISTS = 48;
const DUPLICATE_KEY = 11000;
const NEW_BASELINE = {
  $currentDate: { baselineAt: true },
  $inc: { baselineCount: 1 },
  $set: { baseline: { step: 0 } },
} satisfies UpdateFilter<CollectionDocument>;

export type Setup = ReturnType<typeof createSetup>;

export function createSetup(database: Database, config: Config, settings: Settings) {
  const { db, workers, markers, collections, seen, send } = database;
  const { namespace, typeByName } = settings;
  const warn = createWarn();
  const report = (message: string) => settings.report(new RevtrailError("INVALID_CONFIG", message));

  /** `undefined` if there is no such collection. */
  async function hasImages(name: string): Promise<boolean | undefined> {
    const options = { readPreference: "primary" } as const;
    const [info] = await send(db.listCollections<CollectionInfo>({ name }, options).toArray());
    if (info && info.type !== "collection") throw refused(name, `it is a ${info.type}`);
    const images = info?.options?.changeStreamPreAndPostImages as Document | undefined;
    return info && images?.enabled === true;
  }

  async function changeImages(command: "create" | "collMod", name: string, enabled: boolean) {
    const request = { [command]: name, changeStreamPreAndPostImages: { enabled } };
    try {
      await send(db.command({ ...request, writeConcern: { w: "majority" } }));
    } catch (cause) {
      if (serverCodeOf(cause) === COLLECTION_EXISTS) return changeImages("collMod", name, enabled);
      if (serverCodeOf(cause) !== UNAUTHORIZED) throw cause;
      const message = `Capture needs the right collMod on ${name}. Set it up once as a user with the role dbAdmin.`;
      throw new RevtrailError("INVALID_CONFIG", message, { cause });
    }
  }

  async function addCollection(name: string, type: string, known: CollectionDocument | undefined) {
    if (name === namespace || name.startsWith(`${namespace}_capture`)) {
      throw refused(name, "revtrail keeps its own data under that name");
    }
    if (isHidden(config.rulesFor(type).privacy, ["_id"])) {
      throw refused(name, "a rule omits or redacts its `_id`, which is the id of its records");
    }
    if (known && known.name !== name) {
      throw refused(
        name,
        `${type} is the type of ${known.name}. Choose another, or take capture off that collection`,
      );
    }
    const hadImages = await hasImages(name);
    if (hadImages === undefined) {
      const message = `Capture has created the collection ${name}. If your app uses another name, correct \`collections\`.`;
      warn("REVTRAIL_NEW_COLLECTION", message, name);
    }
    if (!hadImages) await changeImages(hadImages === undefined ? "create" : "collMod", name, true);

    const rules = allRulesOf(config, type);
    if (known) {
      const isSame = String(known.rules) === String(rules);
      return isSame || send(collections.updateOne({ _id: type }, { $set: { rules } }));
    }
    const earlier = await end({ name, _id: { $ne: type } });
    const ownsImages = earlier?.ownsImages ?? !hadImages;
    const change = {
      ...NEW_BASELINE,
      $currentDate: { ...NEW_BASELINE.$currentDate, since: { $type: "timestamp" } },
      $set: { ...NEW_BASELINE.$set, name, rules, ownsImages },
      $unset: { until: true },
    } as const;
    // If another process has just added it, this tries to insert it again.
    const notCaptured = { _id: type, until: { $exists: true } };
    await send(collections.updateOne(notCaptured, change, { upsert: true })).catch(unlessDuplicate);
    await writeMarker(database); // it wakes the worker
  }

  function end(filter: Filter<CollectionDocument>): Promise<CollectionDocument | null> {
    const change = {
      $currentDate: { until: { $type: "timestamp" } },
      $unset: { baseline: true },
    } as const;
    return send(collections.findOneAndUpdate({ ...filter, ...IS_CAPTURED }, change));
  }

  /** Sets capture up, or with `setup: false` checks that it is. */
  async function ensure(): Promise<void> {
    refuseRulesUnderTableNames(config, typeByName);
    if (!(await send(workers.findOne({ _id: "worker" })))) {
      if (!settings.setup) throw stateLost();
      await send(markers.insertOne({ _id: "marker", count: 0 })).catch(unlessDuplicate);
      const start = { position: await currentPosition(database), marker: 0, until: new Date(0) };
      await send(workers.insertOne({ _id: "worker", ...start })).catch(unlessDuplicate);
    }
    const captured = await send(collections.find(IS_CAPTURED).toArray());
    for (const [name, type] of typeByName) {
      const known = captured.find(({ _id }) => _id === type);
      if (known) refuseToDropAllRules(config, type, known.rules);
      if (settings.setup) await addCollection(name, type, known);
      else if (known?.name !== name) throw notSetUp(`${name} is not captured as ${type}`);
      else if (String(known.rules) !== String(allRulesOf(config, type))) {
        throw notSetUp(`${name} is captured with other rules or codecs`);
      }
    }
  }

  /** A collection that has been dropped is left alone: someone may be restoring it. */
  async function checkImages(name: string): Promise<void> {
    if ((await hasImages(name)) !== false) return;
    if (settings.setup) await changeImages("collMod", name, true);
    else
      report(`${name} keeps no images, so its updates are missed until the set-up has run again.`);
  }

  return {
    ensure,

    async checkTables(this: void): Promise<void> {
      for (const { name } of await send(collections.find(IS_CAPTURED).toArray()))
        await checkImages(name);
    },

    /** For an event that tells of changes, but not what they were. */
    async closeGap(type: string, { operationType, wallTime }: ChangeEvent): Promise<void> {
      const filter = { _id: type, ...IS_CAPTURED };
      const captured = await send(collections.findOne(filter));
      if (!captured) return;
      await checkImages(captured.name);
      // A baseline that began after the event will find its result.
      const isNeeded = { ...filter, baselineAt: { $lte: wallTime } };
      if ((await send(collections.updateOne(isNeeded, NEW_BASELINE))).matchedCount === 0) return;
      const cause = WRITES.includes(operationType)
        ? "the server does not have the image of an updated document"
        : `a ${operationType} has removed or replaced the collection`;
      report(`Changes of ${captured.name} have been missed: ${cause}. A new baseline has begun.`);
    },

    /** For when the server no longer has the position. The position is saved last, in case of a crash. */
    async startAfresh(): Promise<void> {
      report(
        "Changes have been missed: the server's oplog no longer reaches back to capture's position. " +
          "A new baseline of each collection has begun. Keep a worker running, or make the oplog larger.",
      );
      const position = await currentPosition(database);
      await send(collections.updateMany(IS_CAPTURED, NEW_BASELINE));
      await send(workers.updateOne({ _id: "worker" }, { $set: { position } }));
    },

    async restartBaseline(this: void, name: string): Promise<void> {
      const { matchedCount } = await send(
        collections.updateOne({ name, ...IS_CAPTURED }, NEW_BASELINE),
      );
      if (matchedCount === 0) throw notCaptured(name);
    },

    async remove(this: void, name: string): Promise<void> {
      const removed = await end({ name });
      if (!removed) throw notCaptured(name);
      await send(seen.deleteMany({ _id: seenRange(removed._id, removed.baselineAt.getTime()) }));
      if (removed.ownsImages && (await hasImages(name))) await changeImages("collMod", name, false);
    },
  };
}

function unlessDuplicate(error: unknown): void {
  if (serverCodeOf(error) !== DUPLICATE_KEY) throw error;
}

function refused(name: string, reason: string): RevtrailError {
  return new RevtrailError("INVALID_CONFIG", `${name} cannot be captured: ${reason}.`);
}

function notCaptured(name: string): RevtrailError {
  return new RevtrailError("INVALID_CONFIG", `The collection ${name} is not captured.`);
}

function notSetUp(problem: string): RevtrailError {
  return new RevtrailError(
    "INVALID_CONFIG",
    `The collection ${problem}. Run capture once with \`setup\`.`,
  );
}
