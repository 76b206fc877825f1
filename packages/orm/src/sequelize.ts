import { isObject, typesOf, type InstanceInfo } from "@revtrail/values";

/**
 * Sequelize names each class after its model. `dataValues` holds the attributes as they are before
 * any getter or `toJSON`, and the included models as instances.
 */
export function describeSequelize(instance: object): InstanceInfo | undefined {
  const isModel = "dataValues" in instance && "_previousDataValues" in instance;
  if (!isModel || !isObject(instance.dataValues)) return undefined;
  return { types: typesOf(instance, undefined), fields: instance.dataValues };
}
