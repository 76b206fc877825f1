import { writing } from "./mistakes.js";

export const brokenListTypes = [
  [
    "lists types that differ in case as one",
    "listTypes: returns each type",
    (sound) => ({
      listTypes: async () => [
        ...new Map((await sound.listTypes()).map((type) => [type.toLowerCase(), type])).values(),
      ],
    }),
  ],
  [
    "keeps a set of types that only grows",
    "listTypes + remove:",
    (sound) => {
      const types = new Set();
      return {
        ...writing(({ type }) => void types.add(type))(sound),
        listTypes: async () => [...types],
        isUnwrapped: undefined,
      };
    },
  ],
];
