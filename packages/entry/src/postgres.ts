export * from "@revtrail/postgres";
