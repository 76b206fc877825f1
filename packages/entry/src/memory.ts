export * from "@revtrail/memory";
