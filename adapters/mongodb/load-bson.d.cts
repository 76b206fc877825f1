import type { BSON } from "mongodb";

/** The BSON library of the `mongodb` package, if that is installed. */
export function loadDriverBson(): typeof BSON | undefined;

/** The BSON library of the driver that Mongoose uses, if Mongoose is installed. */
export function loadMongooseBson(): typeof BSON | undefined;

/** Whether this process has already imported Mongoose. Does not import it. */
export function isMongooseLoaded(): boolean;
