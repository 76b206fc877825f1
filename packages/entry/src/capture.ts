export * from "@revtrail/capture";
