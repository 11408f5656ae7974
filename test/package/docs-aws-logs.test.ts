import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { lambdaRdd, outputOf, ROOT } from '../support/command.js';
import { compile, docsProject } from './docs-project.js';

const lines = (...texts: string[]) => gzipSync(texts.map((text) => `${text}\n`).join(''));
const joined = (...documents: object[]) => documents.map((document) => JSON.stringify(document)).join('');
const batch = (messageType: string, ...messages: string[]) =>
  gzipSync(joined({ messageType, logGroup: 'app', logEvents: messages.map((message) => ({ id: '1', message })) }));
const balanced = (status: number, agent: string) =>
  `https 2024-03-01T10:00:00.186641Z app/web/50dc 192.0.2.1:2817 10.0.0.1:80 0.086 0.048 0.037 ${status} 200 0 57 ` +
  `"GET https://example.com:443/?a=1,2 HTTP/1.1" "${agent}" ECDHE-RSA-AES128-GCM-SHA256 TLSv1.2 ` +
  'arn:aws:elasticloadbalancing:eu-west-1:123456789012:targetgroup/web/73e2 "Root=1-5833-1d84" "example.com" "-" ' +
  '0 2024-03-01T09:59:59.364000Z "waf,forward" "-" "-" "10.0.0.1:80" "200" "-" "-"';
const LOGS = 'logs/AWSLogs/123456789012';

/** Made-up values, in the layouts that AWS's guides give. */
const BUCKETS = {
  [`${LOGS}/CloudTrail/eu-west-1/2024/03/01/a.json.gz`]: gzipSync(
    joined({ Records: [{ eventName: 'GetObject', errorCode: 'AccessDenied' }, { eventName: 'PutObject' }] }),
  ),
  [`${LOGS}/CloudTrail/us-east-1/2024/03/02/b.json.gz`]: gzipSync(
    joined({ Records: [{ eventName: 'GetObject', errorCode: 'AccessDenied' }] }),
  ),
  [`${LOGS}/CloudTrail-Digest/eu-west-1/2024/03/01/c.json.gz`]: gzipSync(joined({ logFiles: [] })),
  'logs/cloudfront/EMLARXS9EXAMPLE.2024-03-01-10.RT4KCN4SGK9.gz': lines(
    '#Version: 1.0',
    '#Fields: date time x-edge-location sc-bytes c-ip cs-method cs(Host) cs-uri-stem sc-status cs(Referer) cs(User-Agent)',
    '2024-03-01\t10:02:31\tLAX1\t392\t192.0.2.1\tGET\texample.com\t/\t200\t-\tMozilla/5.0%20(X11;%20Linux)',
    '2024-03-01\t10:02:32\tLAX1\t900\t192.0.2.2\tGET\texample.com\t/a\t200\thttps://example.com/\tcurl/8',
    '2024-03-01\t10:02:33\tSEA19\t8\t192.0.2.3\tGET\texample.com\t/b\t502\t-\t-',
  ),
  [`${LOGS}/ELBAccessLogTestFile`]: 'Enable AccessLog for ELB',
  [`${LOGS}/elasticloadbalancing/eu-west-1/2024/03/01/a.log.gz`]: lines(
    balanced(200, 'curl/8'),
    `${balanced(502, 'Mozilla/5.0 (X11; Linux) (KHTML, like Gecko)')} TID_1234`,
  ),
  [`${LOGS}/vpcflowlogs/eu-west-1/2024/03/01/a.log.gz`]: lines(
    'version account-id interface-id srcaddr dstaddr srcport dstport protocol packets bytes start end action log-status',
    '2 123456789012 eni-1 192.0.2.1 10.0.0.1 49761 3389 6 20 4249 1709287200 1709287260 REJECT OK',
    '2 123456789012 eni-1 - - - - - - - 1709287200 1709287260 - NODATA',
    '2 123456789012 eni-1 192.0.2.1 10.0.0.1 49762 22 6 1 51 1709287200 1709287260 REJECT OK',
    '2 123456789012 eni-1 192.0.2.2 10.0.0.1 20641 443 6 9 840 1709287200 1709287260 ACCEPT OK',
  ),
  'streams/clicks/2024/03/01/10/clicks-1-2024-03-01-10-00-00-a': joined({ page: '/' }, { page: '/}{' }),
  'streams/app-logs/2024/03/01/10/a': Buffer.concat([
    batch('CONTROL_MESSAGE', 'check'),
    batch('DATA_MESSAGE', 'a', 'b'),
  ]),
  'streams/app-logs/2024/03/01/11/b.gz': gzipSync(
    Buffer.concat([batch('DATA_MESSAGE', 'c'), batch('DATA_MESSAGE', 'd')]),
  ),
  'inventory/photos/daily/2024-03-01T01-00Z/manifest.json': JSON.stringify(
    { fileFormat: 'CSV', fileSchema: 'Bucket, Key, Size', files: [{ key: 'photos/daily/data/new.csv.gz', size: 1 }] },
    null,
    2,
  ),
  'inventory/photos/daily/data/new.csv.gz': lines('"photos","raw/a+b%2Bc.tif","2000000000"', '"photos","d.jpg","5"'),
  'inventory/photos/daily/data/old.csv.gz': lines('"photos","gone.tif","2000000000"'),
  'results/athena/1b2c.csv': '"name","n"\n"a, ""b""","1"\n,\n',
  'results/athena/1b2c.csv.metadata': Buffer.from([10, 0, 255, 0]),
  'results/athena-unload/land=no/20240301_a.gz': lines('"Lee", Ann\x011', '\\N\x01\\N'),
  'results/redshift/venue_0000_part_00': '1|Hall \\| "A"\n2|two\\\nlines\n|\n',
  'results/redshift/venue_0001_part_00': '',
  'results/redshift/venue_manifest': '{"entries":[]}',
};

const PRINTED = [
  [['GetObject', 2]],
  400,
  [
    {
      time: '2024-03-01T10:00:00.186641Z',
      status: 502,
      request: 'GET https://example.com:443/?a=1,2 HTTP/1.1',
      userAgent: 'Mozilla/5.0 (X11; Linux) (KHTML, like Gecko)',
    },
  ],
  [['192.0.2.1', 4300]],
  ['/', '/}{'],
  ['a', 'b', 'c', 'd'],
  ['raw/a b+c.tif'],
  [
    { name: 'a, "b"', n: 1 },
    { name: '', n: null },
  ],
  [
    { name: '"Lee", Ann', n: 1, land: 'no' },
    { name: null, n: null, land: 'no' },
  ],
  [
    { id: 1, name: 'Hall | "A"' },
    { id: 2, name: 'two\nlines' },
    { id: null, name: null },
  ],
];

test('the recipes compile, and read their formats with no warning', async () => {
  const page = readFileSync(join(ROOT, 'docs/aws-logs.md'), 'utf8');
  const recipes = [...page.matchAll(/^```ts fragment\n(.*?)^```/gms)].map(
    ([, code]) => `{\n${code.replaceAll('s3://', '')}}`,
  );
  const program = `import { createContext } from 'lambda-rdd';
    const sc = await createContext({ progress: false });
    sc.on('warning', ({ message }) => console.log(message));
    console.log = (value) => process.stdout.write(JSON.stringify(value) + '\\n');
    ${recipes.join('\n')}
    await sc.stop();`;
  using project = docsProject({ 'job.mts': program });
  for (const [name, content] of Object.entries(BUCKETS)) {
    mkdirSync(dirname(join(project.path, name)), { recursive: true });
    writeFileSync(join(project.path, name), content);
  }
  const cwd = project.path;
  expect(await compile(cwd)).toBe('');
  const printed = await outputOf(lambdaRdd(['run', 'job.mts'], { cwd }));
  expect(
    printed
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line)),
  ).toEqual(PRINTED);
});
