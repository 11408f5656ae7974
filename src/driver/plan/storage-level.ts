/** Where a persisted RDD's partitions are kept. The flags have Spark's values. */
export interface StorageLevel {
  /** Its name in `StorageLevel`. */
  readonly name: string;
  /** Whether each partition is written to the ephemeral store. */
  readonly useDisk: boolean;
  /** Whether each partition stays in a warm container. */
  readonly useMemory: boolean;
  /** Whether the memory copy is outside the JavaScript heap. */
  readonly useOffHeap: boolean;
  /** Whether the memory copy is ready to use, rather than encoded. */
  readonly deserialized: boolean;
  /** How many containers hold the memory copy, up to two. One object serves any number of disk copies. */
  readonly replication: number;
}

function level(name: string): StorageLevel {
  const useOffHeap = name === 'OFF_HEAP';
  const inMemory = name.startsWith('MEMORY');
  return Object.freeze({
    name,
    useDisk: useOffHeap || name.includes('DISK'),
    useMemory: useOffHeap || inMemory,
    useOffHeap,
    deserialized: inMemory && !name.includes('SER'),
    replication: Number(/\d$/.exec(name)?.[0] ?? 1),
  });
}

/** The name of each storage level. */
const NAMES = [
  'NONE',
  'DISK_ONLY',
  'DISK_ONLY_2',
  'DISK_ONLY_3',
  'MEMORY_ONLY',
  'MEMORY_ONLY_2',
  'MEMORY_ONLY_SER',
  'MEMORY_ONLY_SER_2',
  'MEMORY_AND_DISK',
  'MEMORY_AND_DISK_2',
  'MEMORY_AND_DISK_SER',
  'MEMORY_AND_DISK_SER_2',
  'OFF_HEAP',
] as const;

/** Spark's thirteen levels, for `persist()`. */
export const StorageLevel = Object.freeze(Object.fromEntries(NAMES.map((name) => [name, level(name)]))) as Readonly<
  Record<(typeof NAMES)[number], StorageLevel>
>;

/** @internal */
export function describeLevel({ useDisk, useMemory, useOffHeap, deserialized, replication }: StorageLevel): string {
  const memory = useOffHeap ? 'Memory (off heap) ' : 'Memory ';
  return `${useDisk ? 'Disk ' : ''}${useMemory ? memory : ''}${deserialized ? 'Deserialized' : 'Serialized'} ${replication}x Replicated`;
}
