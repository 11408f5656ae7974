import { contentHash } from '../../../protocol/asset.js';
import type { GraphValue, NodeDetails, ShippedNode } from '../../../protocol/shipped-graph.js';
import { privateFields } from '../../../shipping/private-state.js';
import { packageClasses } from '../../../shipping/standard-classes.js';
import { TASK_LIBRARY } from '../../../shipping/task-library.js';
import { builtinOf } from '../builtins.js';
import { isLibraryFile } from '../call-site.js';
import type { Constructor } from '../class-registry.js';
import { indexEsModules, type PackageExport, packageExportOf } from '../packages/package-exports.js';
import { packageFolderOf } from '../packages/package-folder.js';
import { classOfPrototype, fileOfFunction, isClass, isPlatformClass, whyInstancesStay } from './ancestry.js';
import type { Capture } from './capture.js';
import type { Visit } from './refusal.js';

const libraryNames = new Map<unknown, string>(Object.entries(TASK_LIBRARY).map(([name, value]) => [value, name]));

export function libraryNode(value: unknown): ShippedNode | undefined {
  const name = libraryNames.get(value);
  return name === undefined ? undefined : ['library', name];
}

/** The package that a file belongs to, unless the program itself is installed as that package. */
export function foreignPackageOf(capture: Capture, file: string): string | undefined {
  const folder = packageFolderOf(file);
  return folder && folder !== packageFolderOf(capture.site.position?.file ?? '') ? folder : undefined;
}

function exportOf(capture: Capture, value: unknown): PackageExport | undefined {
  const found = packageExportOf(value as object);
  return found && foreignPackageOf(capture, found.file) ? found : undefined;
}

/** Whether a container has its own copy of the value, so that a name will do. */
export function isKnown(capture: Capture, value: unknown): boolean {
  capture.index();
  return builtinOf(value) !== undefined || exportOf(capture, value) !== undefined;
}

/** Keys and values of the statics that a program may have set, such as `Decimal.precision`. */
function settingsOf(type: object): GraphValue[] {
  return Object.entries(Object.getOwnPropertyDescriptors(type)).flatMap(([key, { value, writable, enumerable }]) => {
    const plain = typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value);
    return writable && enumerable && plain ? [key, value] : [];
  });
}

export function knownNode(capture: Capture, { value, index }: Visit): ShippedNode | undefined {
  capture.index();
  const builtin = builtinOf(value);
  if (builtin) return ['builtin', builtin];
  const found = exportOf(capture, value);
  if (!found) return undefined;
  const detail: NodeDetails['export'] = {
    module: capture.context.modules.fileOfPackage(found.file, found.esm),
    path: found.path,
  };
  if (typeof value !== 'function' || !isClass(value)) return ['export', detail];
  const type = value as Constructor;
  const id = capture.context.classes.idFor(type, () => contentHash(`${detail.module.package.name} ${found.path}`));
  capture.classes.set(type, index);
  packageClasses.set(type.prototype, type);
  return [
    'export',
    {
      ...detail,
      class: { id, refusal: whyInstancesStay(type.prototype), privates: privateFields.get(type.prototype) },
    },
    ...settingsOf(type),
  ];
}

/** Also lists the exports of the instance's package, which it may be among. */
export function noteIfOpaque(capture: Capture, value: object): void {
  const prototype = Object.getPrototypeOf(value);
  const type = prototype && classOfPrototype(prototype);
  if (!type || isPlatformClass(type)) return;
  const file = fileOfFunction(type) ?? '';
  const folder = isLibraryFile(file) ? undefined : foreignPackageOf(capture, file);
  if (folder) indexEsModules(type, folder);
  if (folder || /private/.test(whyInstancesStay(prototype) ?? '')) capture.opaque.add(value);
}
