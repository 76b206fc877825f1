export * from "@revtrail/conformance";
