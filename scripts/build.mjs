// Builds dist/. With --types it also writes the declarations.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { build } from 'esbuild';
import { bundles } from './bundles.mjs';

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

/** Both module systems get the one CommonJS copy, so `instanceof` holds across them. */
async function publishModuleWrapper(name, options) {
  const { metafile } = await build({ ...options, format: 'esm' });
  const names = Object.values(metafile.outputs)[0].exports.join(', ');
  const load = `createRequire(import.meta.url)('./${name}.cjs')`;
  publish(`${name}.mjs`, `import { createRequire } from 'node:module';\nexport const { ${names} } = ${load};\n`);
  publish(`${name}.d.mts`, `export * from './types/${options.entryPoints[0].replace(/\.ts$/, '.js')}';\n`);
}

async function publishBundle({ name, entry, importable, standalone, inline = [], esbuild }) {
  const external = standalone ? [] : installedBeside.filter((dependency) => !inline.includes(dependency));
  const options = { ...common, entryPoints: [entry], external, ...esbuild };
  const { outputFiles } = await build({
    ...options,
    format: 'cjs',
    supported: { 'dynamic-import': true },
    define: { 'import.meta.dirname': '__dirname', 'import.meta.filename': '__filename', ...esbuild?.define },
  });
  publish(`${name}.cjs`, outputFiles[0].text);
  if (importable) await publishModuleWrapper(name, options);
}

await Promise.all(bundles.map(publishBundle));

if (process.argv.includes('--types')) {
  const tsc = join(root, 'node_modules/typescript/bin/tsc');
  execFileSync(process.execPath, [tsc, '--declaration', '--emitDeclarationOnly', '--outDir', 'dist/types'], {
    cwd: root,
    stdio: 'inherit',
  });
  publish('types/package.json', '{ "type": "commonjs" }\n');
}
