export * from "@revtrail/adapter-kit";
