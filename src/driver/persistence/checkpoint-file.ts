import { CheckpointError } from '../../protocol/errors.js';
import type { CheckpointCatalog } from '../../storage/checkpoint/catalog.js';
import type { Manifest } from '../../storage/checkpoint/manifest.js';
import { sourceRecipe } from '../lineage/definitions/sources.js';
import { layoutOfManifest } from '../lineage/partitioner.js';
import type { Definition } from '../lineage/rdd-node.js';
import type { Holding } from '../scheduler/holding.js';
import { partsOf } from './checkpoint.js';

/** A checkpoint read without the program that wrote it. */
export function checkpointFile(catalog: CheckpointCatalog, name: string): Definition {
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
    identity: async () => (await manifest()).parts.map(({ bytes, checksum }) => [bytes, checksum]),
    async recipe() {
      const found = await manifest();
      const parts = partsOf(found, catalog);
      const holding: Holding = {
        folder: catalog.generationFolder(name, found.generation),
        uris: () => [],
        forget([uri], reason) {
          throw new CheckpointError(
            `Checkpoint '${name}' cannot be read: its part ${uri} is ${reason}. Run the program that wrote it again.`,
          );
        },
      };
      return sourceRecipe(layoutOfManifest(found), (partition, plan) => {
        plan.holdings.add(holding);
        const { uri, bytes, checksum } = parts[partition];
        return { kind: 'stored', block: { uri, bytes, checksum } };
      });
    },
  };
}
