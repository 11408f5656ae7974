import { afterAll } from 'vitest';
import { createS3Store } from '../../src/storage/s3/s3-store.js';
import { catalogContract } from '../support/catalog-contract.js';
import { storeContract } from '../support/store-contract.js';
import { DATA_BUCKET } from './admin.js';

const store = createS3Store();
afterAll(() => store.close());

storeContract('S3', () => ({ store, root: `s3://${DATA_BUCKET}/contract` }));
catalogContract('S3', () => ({ store, root: `s3://${DATA_BUCKET}/catalog` }));
