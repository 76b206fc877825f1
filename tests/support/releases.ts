export { loadRelease } from "@revtrail/test-servers";

/** The commit of each release. To test against another release, add its commit here. */
export const RELEASES = ["14f5827a256d569834f788ee28a8591afa69044b"];
