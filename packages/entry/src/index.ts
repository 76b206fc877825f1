export * from "@revtrail/core";
