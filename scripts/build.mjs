// Builds dist/. With --types it also writes the declarations.
import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, extname, join } from 'node:path';
import { tokenizer, tokTypes } from 'acorn';
import { build } from 'esbuild';
import { bundles } from './bundles.mjs';
import { declarationsFor } from './declarations.mjs';
import { thirdPartyLicenses } from './third-party-licenses.mjs';

const root = join(import.meta.dirname, '..');
const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
const installedBeside = Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies });

/** A running container may be loading the old file, so it is replaced in one step. */
function publish(name, contents) {
  const file = join(root, 'dist', name);
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(`${file}.${process.pid}`, contents, { mode: contents.startsWith('#!') ? 0o755 : 0o644 });
  renameSync(`${file}.${process.pid}`, file);
}

const common = { absWorkingDir: root, bundle: true, platform: 'node', target: 'node20', write: false, metafile: true };

const bundledFiles = [];
const noteInputs = (metafile) => bundledFiles.push(...Object.keys(metafile.inputs));

const BUNDLED =
  'lambda-rdd cannot be bundled, since containers start from its own files. Mark lambda-rdd as external, as with --external:lambda-rdd in esbuild.';

/** Jest gives a module no `import()` unless Node has a flag, so what is loaded on demand falls back on Node's own `require`. */
const withImportFallback = (code) =>
  `${code.replace(/\bimport\(("[^"]+")\)/g, '$&.catch((error) => requireOutsideSandbox($1, error))')}
function requireOutsideSandbox(specifier, error) {
  if (!/^ERR_VM_DYNAMIC_IMPORT|--experimental-vm-modules/.test(error.code ?? error.message)) throw error;
  const loaded = process.getBuiltinModule("node:module").createRequire(__filename)(specifier);
  return loaded[Symbol.toStringTag] === "Module" ? loaded : { ...loaded, default: loaded };
}
`;

/** Both module systems get the one CommonJS copy, so `instanceof` holds across them. */
async function publishModuleWrapper(name, options) {
  const { metafile } = await build({ ...options, format: 'esm' });
  const names = Object.values(metafile.outputs)[0].exports.join(', ');
  const load = `createRequire(import.meta.url)('./${name}.cjs')`;
  const lines = [
    "import { existsSync } from 'node:fs';",
    "import { createRequire } from 'node:module';",
    `if (!import.meta.url || !existsSync(new URL('container.cjs', import.meta.url))) throw new Error(${JSON.stringify(BUNDLED)});`,
    `export const { ${names} } = ${load};`,
  ];
  publish(`${name}.mjs`, `${lines.join('\n')}\n`);
  publish(`${name}.d.mts`, `export * from './types/${options.entryPoints[0].replace(/\.ts$/, '.js')}';\n`);
}

/**
 * A script that is compiled with a code cache has no `import()`, so it borrows its launcher's. ASCII is read and
 * scanned quicker than text with a single wider character.
 */
function forLauncher(code) {
  const tokens = [...tokenizer(code, { ecmaVersion: 'latest' })];
  const isCall = ({ type }, at) => type === tokTypes._import && tokens[at + 1].type === tokTypes.parenL;
  const calls = tokens.filter(isCall).map(({ end }) => end);
  const borrowing = [0, ...calls].map((start, index) => code.slice(start, calls[index])).join('Outside');
  const escaped = (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return `${borrowing.replace(/[\u0080-\uffff]/g, escaped)}
function importOutside(specifier) {
  return module.importOutside ? module.importOutside(specifier) : import(specifier);
}
`;
}

const AS_COMMON_JS = {
  format: 'cjs',
  supported: { 'dynamic-import': true },
  define: { 'import.meta.dirname': '__dirname', 'import.meta.filename': '__filename' },
};

async function publishBundle({ name, entry, launcher, importable, standalone, inline = [], esbuild }) {
  const external = standalone ? [] : installedBeside.filter((dependency) => !inline.includes(dependency));
  const options = { ...common, entryPoints: [entry], external, ...esbuild };
  const { outputFiles, metafile } = await build({ ...options, ...AS_COMMON_JS });
  const code = importable ? withImportFallback(outputFiles[0].text) : outputFiles[0].text;
  noteInputs(metafile);
  if (launcher) {
    publish(`${name}.code.cjs`, forLauncher(code));
    const launching = await build({ ...common, ...AS_COMMON_JS, entryPoints: [launcher], external: ['*.code.cjs'] });
    publish(`${name}.cjs`, launching.outputFiles[0].text);
  } else publish(`${name}.cjs`, code);
  if (importable) await publishModuleWrapper(name, options);
}

/** The report's script and styles, which each report embeds. */
async function publishReportPage() {
  const page = 'src/report';
  const { outputFiles, metafile } = await build({
    ...common,
    platform: 'browser',
    target: 'es2023',
    minify: true,
    entryPoints: [`${page}/main.tsx`, `${page}/report.css`],
    outdir: 'dist',
  });
  for (const { path, text } of outputFiles) publish(`report-page${extname(path)}`, text);
  noteInputs(metafile);
}

await Promise.all([...bundles.map(publishBundle), publishReportPage()]);
publish('THIRD-PARTY-LICENSES.txt', thirdPartyLicenses(root, bundledFiles));

if (process.argv.includes('--types')) {
  const entries = bundles.filter(({ importable }) => importable).map(({ entry }) => entry);
  const declarations = declarationsFor(root, entries);
  rmSync(join(root, 'dist/types'), { recursive: true, force: true });
  for (const [file, text] of declarations) publish(`types/${file}`, text);
  publish('types/package.json', '{ "type": "commonjs" }\n');
}
