import type { Codec, DescribeInstance } from "@revtrail/values";
import { describeMongoose } from "./mongoose/describe.js";
import { intervalCodec } from "./pg-interval.js";
import { describeSequelize } from "./sequelize.js";

export const describeOrmInstance: DescribeInstance = (instance) =>
  describeMongoose(instance) ?? describeSequelize(instance);

export const BUILT_IN_CODECS: readonly Codec[] = [intervalCodec];
