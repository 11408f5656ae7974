import { StorageLevel } from 'lambda-rdd';

/** Every way to keep an RDD, by name. */
export const MODES = {
  ...Object.fromEntries(Object.entries(StorageLevel).map(([name, level]) => [name, (rdd) => rdd.persist(level)])),
  checkpoint: (rdd) => rdd.checkpoint(),
  localCheckpoint: (rdd) => rdd.localCheckpoint(),
  'cache and checkpoint': (rdd) => rdd.cache().checkpoint(),
};

/** The modes in turn. */
export const modeAt = (index: number) => Object.keys(MODES)[index % Object.keys(MODES).length];
