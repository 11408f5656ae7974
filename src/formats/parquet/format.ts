import { columnsOf, NAMES, oneOf } from '../../validation.js';
import { compressionByName } from '../compressions/registry.js';
import type { Reader, Writer } from '../format.js';
import type { ParquetOptions, ParquetSaveOptions } from './options.js';
import type { ParquetOutput, ParquetSettings } from './settings.js';

const reader: Reader<ParquetOptions, ParquetSettings> = {
  method: 'parquet',
  rules: {
    columns: NAMES,
    int64: oneOf('bigint', 'number'),
    binary: oneOf('bytes', 'string'),
    decimals: oneOf('number', 'string'),
    timestamps: oneOf('date', 'string', 'bigint'),
  },
  isSplittable: true,
  hasFolderColumns: true,
  planner: async (settings, env) => (await import('./plan-parquet.js')).parquetPlanner(settings, env),
  scan: async ({ file }, settings, env) => (await import('./footer-scan.js')).scanFooter(file, settings, env),
  // A compressed file is held whole once it is open.
  filesAhead: (slices) => (slices.some(({ file }) => compressionByName(file.path)) ? 1 : 8),
  read: async ({ format }, env) => (await import('./read-parquet.js')).openingColumns(format, env),
  survey: async (slice, settings, env) => (await import('./read-parquet.js')).survey(slice, settings, env),
};

const writer: Writer<ParquetSaveOptions, ParquetOutput> = {
  method: 'saveAsParquet',
  extension: '.parquet',
  rules: {
    compression: oneOf('snappy', 'gzip', 'none'),
    types: columnsOf(
      oneOf(
        'string',
        'double',
        'float',
        'int32',
        'int64',
        'boolean',
        'date',
        'timestamp',
        'timestampMicros',
        'timestampNanos',
        'bytes',
      ),
    ),
  },
  settings: ({ compression = 'snappy', types = {} }) => ({ codec: compression, types: Object.entries(types) }),
  encoder: async (settings, env) => (await import('./parquet-encoder.js')).loadParquetEncoder(settings, env.memoryMb),
  table: async (settings) => (await import('./parquet-table.js')).parquetTable(settings),
};

export const parquet = { reader, writer };
