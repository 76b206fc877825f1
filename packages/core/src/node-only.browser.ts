import { cidOf } from "@revtrail/values";
import type * as node from "./node-only.js";
import { needsNode } from "./scope/scope.js";

// These are declarations, because a bundler removes the calls of an empty or an identity function.
export function keepDigests(): void {}
export function forgetParent(): void {}
export function checkRevert(): void {}
export function createWarnings(): undefined {}
export function bindToTransaction(): undefined {}
export function changedByFingerprints(): undefined {}
export function maskDeeply(error: unknown): unknown {
  return error;
}

export const ambientScope: typeof node.ambientScope = () => ({});

export const runInScope: typeof node.runInScope = (call) => {
  throw needsNode(call);
};

export const runTransaction: typeof node.runTransaction = async () => {
  throw needsNode("transaction");
};

export const waitToClose: typeof node.waitToClose = (_, closed) => closed;

export const firstDraft: typeof node.firstDraft = (storage, { key }, draftOn) =>
  storage.newest(key).then(draftOn);

export const storeNext: typeof node.storeNext = async (storage, revision) => ({
  stored: await storage.store(revision),
});

export const hashContent: typeof node.hashContent = async (tree, text) => ({
  tree,
  text,
  contentId: await cidOf(tree),
});
