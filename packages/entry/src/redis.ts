export * from "@revtrail/redis";
