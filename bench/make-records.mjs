// Writes the inputs of `events` and `filters`, the same bytes every time: node make-records.mjs DIR [SCALE]
import { mkdirSync } from 'node:fs';
import { below, random, skewed, writeLines } from './random-lines.mjs';

const [dir, scale = 1] = process.argv.slice(2);
const oneOf = (choices) => choices[below(choices.length)];
const sometimes = (share, make) => (random() < share ? make() : undefined);

const TYPES = ['view', 'view', 'view', 'click', 'click', 'search', 'purchase', 'refund'];
const COUNTRIES = ['BR', 'DE', 'IN', 'JP', 'NG', 'US'];
const TAGS = ['mobile', 'returning', 'campaign', 'beta', 'slow-network'];
const ids = Math.round(300_000 * scale);

/** `JSON.stringify` leaves out what is undefined. No two events have the same time. */
function event(index) {
  const type = oneOf(TYPES);
  return JSON.stringify({
    id: `order-${below(ids)}`,
    time: 1_767_225_600_000 + below(86_400) * 2 ** 24 + index,
    type,
    user: { id: below(1e6), country: random() < 0.1 ? null : oneOf(COUNTRIES), plan: sometimes(0.3, () => 'pro') },
    cents: type === 'purchase' || type === 'refund' ? below(50_000) : undefined,
    referrer: random() < 0.4 ? null : `https://example.com/pages/${skewed(50_000)}`,
    tags: sometimes(0.5, () => Array.from({ length: below(4) }, () => oneOf(TAGS))),
    error: sometimes(0.001, () => ({ code: 500 + below(4), message: 'The upstream server timed out' })),
  });
}

const LEVELS = ['DEBUG', 'INFO', 'INFO', 'INFO', 'INFO', 'WARN', 'WARN', 'ERROR'];
const SERVICES = ['auth', 'billing', 'cart', 'catalog', 'gateway', 'mail', 'search', 'shipping'];
const WORDS = ['timeout', 'refused', 'retry', 'completed', 'slow query', 'cache miss', 'accepted', 'throttled'];

const logLine = (index) =>
  [
    new Date(1_767_225_600_000 + index * 40).toISOString(),
    oneOf(LEVELS),
    oneOf(SERVICES),
    `host-${below(60)}.internal`,
    `/api/v${1 + below(2)}/items/${skewed(100_000)}`,
    below(2000),
    `request ${below(1e9).toString(36)} ${oneOf(WORDS)} after ${below(9)} attempts`,
  ].join('\t');

mkdirSync(dir, { recursive: true });
writeLines(`${dir}/events.jsonl`, 1_000_000 * scale, event);
writeLines(`${dir}/logs.txt`, 2_000_000 * scale, logLine);
