// An app with Mongoose. It does the given steps in order, and fails if one of them goes wrong.
// Usage: mongoose-orders.js <url> <namespace> <step>...
import assert from "node:assert/strict";
import mongoose from "mongoose";
import { createHistory } from "revtrail";
import { bsonCodecs, bsonCodecsFor, mongodbStorage } from "revtrail/mongodb";

const [url, namespace, ...stepNames] = process.argv.slice(2);
const ID = "65f1c0ffee0123456789abcd";
const UUID = "00112233-4455-6677-8899-aabbccddeeff";

await mongoose.connect(url);
const { Types } = mongoose.Schema;
const fields = { buyer: Types.ObjectId, total: Types.Decimal128, file: Buffer, token: Types.UUID };
const schema = new mongoose.Schema({ ...fields, extra: Types.Mixed }, { versionKey: false });
const Order = mongoose.model("Order", schema, `${namespace}_orders`);

const toClose = [mongoose.connection];
let history = createHistory({ storage: url, namespace, codecs: bsonCodecs });
toClose.push(history);

function firstOrder(bson) {
  return {
    _id: new bson.ObjectId(ID),
    buyer: new bson.ObjectId(ID),
    total: bson.Decimal128.fromString("19.90"),
    file: new bson.Binary(Buffer.from([0, 255])),
    token: new bson.UUID(UUID),
    extra: {
      big: bson.Long.fromString("9007199254740993"),
      tick: new bson.Timestamp({ t: 1, i: 2 }),
      last: new bson.MaxKey(),
      tags: [new bson.ObjectId(ID)],
    },
  };
}

/** Stores the first order, and then a version that has lost its fields. */
async function storeTwoRevisions(order) {
  await history.store(order, { type: "Order" });
  await history.store({ _id: order._id }, { type: "Order" });
}

const revert = async () => (await history.of("Order", ID).revert(1)).revision.data;

/** Checks that `write` puts exactly the first order in the emptied collection. */
async function expectWritten(write) {
  await Order.deleteMany();
  await write();
  const { BSON } = mongoose.mongo;
  const canonical = (order) => BSON.EJSON.serialize(order, { relaxed: false });
  assert.deepEqual(canonical(await Order.findById(ID).lean()), canonical(firstOrder(BSON)));
}

const steps = {
  async storeFromMongoose() {
    await Order.create(firstOrder(mongoose.mongo.BSON));
    await storeTwoRevisions(await Order.findById(ID).lean());
  },

  async storeMongooseDocument() {
    await storeTwoRevisions(await Order.create(firstOrder(mongoose.mongo.BSON)));
  },

  async saveMongooseDocument() {
    const order = await revert();
    // A document is stored as its `toJSON`. Mongoose cannot cast a UUID back from that form.
    await expectWritten(() => new Order({ ...order, token: UUID }).save());
  },

  async storeFromDriver() {
    await storeTwoRevisions(firstOrder((await import("mongodb")).BSON));
  },

  async writeByMongoose() {
    const order = await revert();
    await expectWritten(() => Order.create(order));
    await expectWritten(() => Order.replaceOne({ _id: order._id }, order, { upsert: true }));
    await expectWritten(() => Order.collection.insertOne(order));
  },

  async writeByDriver() {
    const client = new (await import("mongodb")).MongoClient(url);
    toClose.push(client);
    const order = await revert();
    await expectWritten(() => client.db().collection(Order.collection.name).insertOne(order));
  },

  async chooseDriverBson() {
    const codecs = bsonCodecsFor((await import("mongodb")).BSON);
    history = createHistory({ storage: url, namespace, codecs });
    toClose.push(history);
  },

  async writeInMongooseTransaction() {
    const storage = mongodbStorage({ db: mongoose.connection.db, namespace });
    history = createHistory({ storage, codecs: bsonCodecs });
    await expectWritten(() =>
      history.transaction(async ({ session }) => Order.create([await revert()], { session })),
    );
  },
};

try {
  for (const name of stepNames) await steps[name]();
  const { number } = await history.of("Order", ID).newest();
  console.log(`revision ${number}`);
} finally {
  for (const opened of toClose) await opened.close();
}
