export * from "@revtrail/sqlite";
