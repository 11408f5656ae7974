import { test } from 'vitest';
import { checkEnrichment } from '../support/enrichment.js';

test('the enrichment makes each call once, within its rate', () => checkEnrichment('localstack'));
