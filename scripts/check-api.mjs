// Compares the built public API with the listings in api/, and fails on anything public that has no doc comment.
// With --update it rewrites the listings.
import { join } from 'node:path';
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';

const root = join(import.meta.dirname, '..');
const update = process.argv.includes('--update');
const ENTRIES = { 'lambda-rdd': 'src/index.d.ts', 'lambda-rdd-cdk': 'cdk/index.d.ts' };

function check([name, entry]) {
  const declarations = join(root, 'dist/types', entry);
  const compilerOptions = { module: 'nodenext', target: 'es2023', strict: true, skipLibCheck: true, types: ['node'] };
  const config = ExtractorConfig.prepare({
    packageJsonFullPath: join(root, 'package.json'),
    configObjectFullPath: undefined,
    configObject: {
      projectFolder: root,
      mainEntryPointFilePath: declarations,
      compiler: { overrideTsconfig: { compilerOptions, files: [declarations] } },
      newlineKind: 'lf',
      apiReport: {
        enabled: true,
        reportFileName: name,
        reportFolder: join(root, 'api'),
        reportTempFolder: join(root, 'node_modules/.cache/api'),
        // A type that a public signature mentions is public, exported or not.
        includeForgottenExports: true,
      },
      messages: {
        compilerMessageReporting: { default: { logLevel: 'error' } },
        extractorMessageReporting: {
          default: { logLevel: 'none' },
          'ae-undocumented': { logLevel: 'error', addToApiReportFile: false },
        },
      },
    },
  });
  const { errorCount, apiReportChanged } = Extractor.invoke(config, {
    localBuild: update,
    printApiReportDiff: true,
    messageCallback(message) {
      // An error's `name` is Error's own, and documented there.
      if (message.sourceFilePath?.endsWith('errors.d.ts') && message.text.endsWith('"name".'))
        message.logLevel = 'none';
      message.handled = message.messageId === 'console-preamble' || message.messageId.endsWith('version-notice');
    },
  });
  const stale = apiReportChanged && !update;
  if (stale) console.error(`The API differs from api/${name}.api.md. If that is meant, run \`npm run api:update\`.`);
  return errorCount === 0 && !stale;
}

process.exitCode = Object.entries(ENTRIES).map(check).every(Boolean) ? 0 : 1;
