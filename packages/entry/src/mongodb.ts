export * from "@revtrail/mongodb";
