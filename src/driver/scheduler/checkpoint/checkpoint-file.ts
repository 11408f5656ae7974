import { CheckpointError } from '../../../errors.js';
import type { CheckpointCatalog } from '../../../storage/checkpoint/catalog.js';
import type { Manifest } from '../../../storage/checkpoint/manifest.js';
import type { ObjectOwner } from '../../plan/object-owner.js';
import { physicalSource } from '../../plan/operators/sources.js';
import { partitioningOfManifest } from '../../plan/partitioner.js';
import type { LogicalOperator } from '../../plan/rdd-node.js';
import { digestOf, partsOf } from './checkpoint.js';
import { unitsOfPart } from './units.js';

/** A checkpoint read without the program that wrote it. */
export function checkpointFile(catalog: CheckpointCatalog, name: string): LogicalOperator {
  let known: Manifest | undefined;
  async function manifest(): Promise<Manifest> {
    const found = known ?? (await catalog.read(name));
    if (!found) {
      throw new CheckpointError(
        `There is no checkpoint at ${catalog.uriOf(name)}. sc.listCheckpoints() shows the ones that exist.`,
      );
    }
    known ??= found;
    return known;
  }
  return {
    type: 'ReliableCheckpointRDD',
    identity: async () => partsOf(await manifest(), catalog).map(digestOf),
    async physical() {
      const found = await manifest();
      const parts = partsOf(found, catalog);
      const owner: ObjectOwner = {
        folder: catalog.uriOf(name),
        uris: () => [],
        forget([uri], reason) {
          throw new CheckpointError(
            `Checkpoint '${name}' cannot be read: its part ${uri} is ${reason}. Run the program that wrote it again.`,
          );
        },
      };
      return physicalSource(partitioningOfManifest(found), (partition) => unitsOfPart(parts[partition], owner));
    },
  };
}
