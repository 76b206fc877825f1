import type { Document } from "mongodb";
import { withMongo } from "./clients.js";
import { HOST } from "./free-port.js";
import { launch } from "./launch.js";
import { mongodPlan, REPLICA_SET_NAME } from "./mongo.js";
import type { Server } from "./server.js";
import { waitFor } from "./wait-for.js";

/** Three members that hold data and vote. Each can be killed and restarted by itself. */
export interface MongoReplicaSet {
  /** Names all members, so that a driver follows a failover. */
  readonly url: string;
  readonly members: readonly Server[];
  /** Waits until a member accepts writes, and returns it. */
  primary(): Promise<Server>;
  secondaries(): Promise<Server[]>;
  /** Asks the primary to hand over to another member. */
  stepDown(): Promise<void>;
  /** Stops the secondaries from fetching writes. They still vote. Returns what resumes them. */
  stallSecondaries(): Promise<() => Promise<void>>;
  /** Waits until there is a primary, and all members have its writes. */
  waitUntilHealthy(): Promise<void>;
  stop(): Promise<void>;
}

/** Elections come sooner than by default, but not so soon that a busy machine causes them. */
const SETTINGS = {
  electionTimeoutMillis: 4000,
  heartbeatIntervalMillis: 500,
  catchUpTimeoutMillis: 1000,
};

export async function startMongoReplicaSet(): Promise<MongoReplicaSet> {
  const plan = mongodPlan(() => ["--replSet", REPLICA_SET_NAME, "--oplogSize", "256"]);
  const starts = [launch(plan), launch(plan), launch(plan)] as const;
  const stop = async () => {
    await Promise.allSettled(starts.map(async (start) => (await start).stop()));
  };

  try {
    const members = await Promise.all(starts);
    await command(members[0], {
      replSetInitiate: {
        _id: REPLICA_SET_NAME,
        members: members.map((member, _id) => ({ _id, host: hostOf(member) })),
        settings: SETTINGS,
      },
    });
    await waitUntilHealthy(members);
    return {
      url: urlOf(members),
      members,
      primary: () => primaryOf(members),
      secondaries: () => secondariesOf(members),
      async stepDown() {
        await command(await primaryOf(members), {
          replSetStepDown: 10,
          secondaryCatchUpPeriodSecs: 10,
        });
      },
      stallSecondaries: async () => stall(await secondariesOf(members)),
      waitUntilHealthy: () => waitUntilHealthy(members),
      stop,
    };
  } catch (error) {
    await stop();
    throw error;
  }
}

function command({ url }: { url: string }, request: Document): Promise<Document> {
  return withMongo(url, (client) => client.db("admin").command(request));
}

function urlOf(members: readonly Server[]): string {
  return `mongodb://${members.map(hostOf).join(",")}/test?replicaSet=${REPLICA_SET_NAME}`;
}

function hostOf({ port }: Server): string {
  return `${HOST}:${port}`;
}

async function primaryOf(members: readonly Server[]): Promise<Server> {
  let primary: Server | undefined;
  await waitFor("MongoDB to elect a primary", async () => {
    const hello = await command({ url: urlOf(members) }, { hello: 1 }).catch(() => undefined);
    primary = members.find((member) => hello?.isWritablePrimary && hello.me === hostOf(member));
    return primary !== undefined;
  });
  return primary!;
}

async function secondariesOf(members: readonly Server[]): Promise<Server[]> {
  const primary = await primaryOf(members);
  return members.filter((member) => member !== primary);
}

async function stall(secondaries: Server[]): Promise<() => Promise<void>> {
  const configureFailPoint = "stopReplProducer";
  for (const member of secondaries) {
    await command(member, { configureFailPoint, mode: "alwaysOn" });
  }
  return async () => {
    for (const member of secondaries) await command(member, { configureFailPoint, mode: "off" });
  };
}

function waitUntilHealthy(members: readonly Server[]): Promise<void> {
  const writeConcern = { w: members.length, wtimeout: 2000 };
  return waitFor("all MongoDB members to replicate", async () =>
    command(await primaryOf(members), { appendOplogNote: 1, data: {}, writeConcern }).then(
      (answer) => !answer.writeConcernError,
      () => false,
    ),
  );
}
