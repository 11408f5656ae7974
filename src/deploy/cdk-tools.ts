import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { packageRoot } from '../package-root.js';
import { installOnce, type Progress, run } from './tools.js';

const PACKAGES = ['aws-cdk', 'aws-cdk-lib', 'constructs'];

export interface CdkTools {
  /** The script of the `cdk` command. */
  readonly cli: string;
  /** For NODE_PATH: where the app finds `aws-cdk-lib` if none is installed beside lambda-rdd. */
  readonly modules: string;
}

function toolsSeenFrom(folder: string): CdkTools {
  const { resolve } = createRequire(join(folder, 'package.json'));
  const [cli, library] = PACKAGES.map((name) => dirname(resolve(`${name}/package.json`)));
  return { cli: join(cli, 'bin/cdk'), modules: dirname(library) };
}

/** The CDK beside lambda-rdd or, since most projects have none, the versions it was tested with, installed once. */
export async function cdkTools(progress?: Progress): Promise<CdkTools> {
  try {
    return toolsSeenFrom(packageRoot());
  } catch {
    const { devDependencies } = JSON.parse(readFileSync(join(packageRoot(), 'package.json'), 'utf8'));
    const dependencies = Object.fromEntries(PACKAGES.map((name) => [name, devDependencies[name].replace(/^\^/, '')]));
    const manifest = JSON.stringify({ private: true, dependencies });
    const folder = await installOnce('cdk', manifest, async (cwd) => {
      progress?.('Installing the AWS CDK, once');
      writeFileSync(join(cwd, 'package.json'), manifest);
      // npm is a batch file on Windows.
      const npm = process.platform === 'win32' ? ['cmd', '/c', 'npm'] : ['npm'];
      const install = [...npm, 'install', '--prefix', '.', '--ignore-scripts', '--no-audit', '--no-fund'];
      await run('install the AWS CDK', install, { cwd });
    });
    return toolsSeenFrom(folder);
  }
}
