import mongoose, { type ClientSession } from "mongoose";
import { createHistory } from "revtrail";
import { bsonCodecs, mongodbStorage } from "revtrail/mongodb";

await mongoose.connect(process.env.DATABASE_URL!);
const Post = mongoose.model(
  "Post",
  new mongoose.Schema({ _id: Number, title: String, views: Number, subtitle: String }),
);

// A session works only with the client that made it, so the history uses Mongoose's.
export const history = createHistory({
  storage: mongodbStorage({ db: mongoose.connection.db! }),
  codecs: bsonCodecs,
});

export const transaction = <Result>(work: (session: ClientSession) => Promise<Result>) =>
  mongoose.connection.transaction((session) =>
    history.run({ storageOptions: { session } }, () => work(session)),
  );

export async function updatePost(session: ClientSession, id: number, changes: object) {
  const options = { session, returnDocument: "after" } as const;
  await history.store(await Post.findByIdAndUpdate(id, changes, options).orFail());
}

export async function deletePost(session: ClientSession, id: number) {
  const post = await Post.findByIdAndDelete(id, { session }).orFail();
  await history.of(post).markDeleted({ data: post });
}

export async function revertPost(session: ClientSession, id: number, number: number) {
  const { revision } = await history.of("Post", id).revert(number);
  const added = revision.fields.filter((field) => !(field in revision.data));
  const $unset = Object.fromEntries(added.map((field) => [field, true]));
  await updatePost(session, id, { $set: revision.data, $unset });
}
