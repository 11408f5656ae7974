export type * from '../../protocol/file-options.js';
export type { ObjectFileOptions, RecordClass } from './file-sources.js';
export type * from './save-options.js';
