import { cidOf } from "@revtrail/values";
import type * as node from "./node-only.js";
import { needsNode } from "./scope/scope.js";

export const keepDigests: typeof node.keepDigests = () => {};

export const maskDeeply: typeof node.maskDeeply = (error) => error;

export const ambientScope: typeof node.ambientScope = () => ({});

export const runInScope: typeof node.runInScope = (call) => {
  throw needsNode(call);
};

export const runTransaction: typeof node.runTransaction = async () => {
  throw needsNode("transaction");
};

export const waitToClose: typeof node.waitToClose = (_, closed) => closed;

export const createWarnings: typeof node.createWarnings = () => undefined;

export const firstDraft: typeof node.firstDraft = (storage, { key }, draftOn) =>
  storage.newest(key).then(draftOn);

export const forgetParent: typeof node.forgetParent = () => {};

export const storeNext: typeof node.storeNext = async (storage, revision) => ({
  stored: await storage.store(revision),
});

export const changedByFingerprints: typeof node.changedByFingerprints = () => undefined;

export const hashContent: typeof node.hashContent = async (tree, text) => ({
  tree,
  text,
  contentId: await cidOf(tree),
});
