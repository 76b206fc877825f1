export const brokenClose = [
  [
    "ends its pool twice",
    "close:",
    () => {
      let ended = false;
      return {
        async close() {
          if (ended) throw new Error("Called end on pool more than once");
          ended = true;
        },
      };
    },
  ],
];
