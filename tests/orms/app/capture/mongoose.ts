import mongoose, { type ClientSession } from "mongoose";
import { mongooseActor } from "revtrail/capture";
import { history, url, type Posts } from "./history.js";

mongoose.plugin(mongooseActor(history)); // before any model is defined

await mongoose.connect(url, { maxPoolSize: 3 });
const Post = mongoose.model("Post", new mongoose.Schema({ _id: Number, title: String }));

const postsOf = (session?: ClientSession): Posts => ({
  create: (_id, title) => new Post({ _id, title }).save({ session }),
  rename: (ids, title) => Post.updateMany({ _id: { $in: ids } }, { title }, { session }),
  remove: (_id) => Post.deleteOne({ _id }, { session }),
});

export const posts: Posts = {
  ...postsOf(),
  transaction: (work) => mongoose.connection.transaction((session) => work(postsOf(session))),
};
