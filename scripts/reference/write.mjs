// Rewrites docs/reference.md from the doc comments.
import { writeFileSync } from 'node:fs';
import { pageOf } from './page.mjs';
import { readPublicApi } from './public-api.mjs';

writeFileSync(new URL('../../docs/reference.md', import.meta.url), pageOf(readPublicApi()));
