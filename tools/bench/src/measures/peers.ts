import { startCapture } from "../capture/start.js";
import { checkAndDrop, openHistory, type Contender } from "../contender.js";
import { sample, trailsOf, type Edit } from "../data/edit.js";
import { CONNECTIONS, withDatabase, type Database } from "../databases/database.js";
import { versionsOf } from "../environment.js";
import { milliseconds, range, smallerOrLarger, upperBound } from "../format.js";
import { installPeers } from "../peers/install.js";
import type { Model, Peer } from "../peers/peer.js";
import { race } from "../race.js";
import { addedTime, median, type AddedTime } from "../statistics.js";
import { describeLoad, MANY_WRITERS, profileFile, type Measure } from "./measure.js";

const EDITS = 4500;
/** revtrail cannot use the ORM's pool. The ORM gets this many fewer, so the totals are equal. */
const REVTRAIL_CONNECTIONS = 3;
/** A few edits may be missed: Mongoose 5 saves nothing when `[]` becomes `{}`. */
const MAX_MISSED_SHARE = 0.01;

/** Compares the time that revtrail adds to a save with the time that the peer adds. */
export function againstPeer(peer: Peer): Measure {
  return async (settings) => {
    const require = installPeers();
    const setup = { durable: true, connections: REVTRAIL_CONNECTIONS };

    return withDatabase(peer.open, setup, async (database) => {
      settings.addSoftware(database.description);
      settings.addSoftware(versionsOf([peer.name, peer.orm], require).join(" on "));
      const edits = sample(settings.data[0].edits, EDITS);
      const fields = [...new Set(edits.flatMap(({ data }) => Object.keys(data)))];
      const define = (table: string, connections: number, revisions?: string) =>
        peer.define({ require, url: database.url, fields, table, connections, revisions });

      let missed = 0;
      const contenders = contendersOf(database, define, (count) => {
        missed = count;
      });
      const { times, busy } = await race(contenders, {
        database,
        edits,
        writers: MANY_WRITERS,
        rounds: settings.rounds,
        profile: profileFile(settings, peer.orm),
      });
      const load = describeLoad(edits.length, MANY_WRITERS, busy);
      const gaps = missed > 0 ? `; the peer recorded all but ${missed}` : "";
      return Object.entries({ store: times.revtrail, capture: times.capture }).map(
        ([way, ours]) => {
          const added = addedTime(times.plain, ours, times.peer);
          const figures = `${milliseconds(added.ours)} against ${milliseconds(added.theirs)}`;
          const plain = `${milliseconds(median(times.plain))} (noise ${milliseconds(added.noise)})`;
          return {
            measure: `Time that ${way} adds to a save, against ${peer.name}, ${MANY_WRITERS} writers`,
            ...describe(added),
            absolute: `${figures}, added to ${plain}; ${load}${gaps}`,
          };
        },
      );
    });
  };
}

function contendersOf(
  database: Database,
  define: (table: string, connections: number, revisions?: string) => Promise<Model>,
  onMissed: (count: number) => void,
): Record<"plain" | "peer" | "revtrail" | "capture", Contender> {
  async function finishModel(model: Model, table: string, edits: Edit[]): Promise<void> {
    await model.close();
    await checkAndDrop(database, table, trailsOf(edits).length);
  }

  /** Drops the history, and returns for how many edits it had no revision. */
  async function countMissed(table: string, edits: Edit[]): Promise<number> {
    const recorded = await database.count(`${table}_history`);
    if (recorded > edits.length || recorded < edits.length * (1 - MAX_MISSED_SHARE))
      throw new Error(`${table} has ${recorded} revisions for ${edits.length} edits.`);
    await database.drop(`${table}_history`);
    return edits.length - recorded;
  }

  return {
    async plain(table) {
      const model = await define(table, CONNECTIONS);
      return { write: model.save, finish: (edits) => finishModel(model, table, edits) };
    },

    async peer(table) {
      const model = await define(table, CONNECTIONS, `${table}_history`);
      return {
        write: model.save,
        async finish(edits) {
          await finishModel(model, table, edits);
          onMissed(await countMissed(table, edits));
        },
      };
    },

    async revtrail(table) {
      const model = await define(table, CONNECTIONS - REVTRAIL_CONNECTIONS);
      const history = await openHistory(database, `${table}_history`);
      return {
        async write(edit) {
          const { type, id, actor } = edit;
          const saved = await model.save(edit);
          await history.store(saved.toJSON(), { type, id, actor });
        },
        async finish(edits) {
          await finishModel(model, table, edits);
          await checkAndDrop(database, `${table}_history`, edits.length);
        },
      };
    },

    async capture(table) {
      const model = await define(table, CONNECTIONS - REVTRAIL_CONNECTIONS);
      const { capture, finish } = await startCapture(database, table);
      return {
        write: model.save,
        catchUp: () => capture.flush(),
        async finish(edits) {
          await finish();
          await countMissed(table, edits);
          await finishModel(model, table, edits);
        },
      };
    },
  };
}

function describe(added: AddedTime): { ratio: string; spread: string } {
  switch (added.verdict) {
    case "clear":
      return {
        ratio: smallerOrLarger(added.ratio.median),
        spread: range(added.ratio, smallerOrLarger),
      };
    case "bounded":
      return { ratio: upperBound(added.ceiling), spread: "revtrail's time is within the noise" };
    case "unknown":
      return { ratio: "unknown", spread: "the peer's time is within the noise" };
  }
}
