// Reads what src/index.ts exports, with its signatures and doc comments.
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parseSync } from 'rolldown/utils';

const ENTRY = join(import.meta.dirname, '../../src/index.ts');

function parseFile(path) {
  const text = readFileSync(path, 'utf8');
  const { program, comments, errors } = parseSync(path, text);
  if (errors.length > 0) throw new Error(`${path}: ${errors[0].message}`);
  return { text, statements: program.body, comments };
}

const textOf = (file, node) => file.text.slice(node.start, node.end);

/** The prose and the example of the doc comment that stands directly before a node. */
function docOf(file, node) {
  const comment = file.comments.findLast(({ end }) => end <= node.start);
  if (!comment?.value.startsWith('*') || file.text.slice(comment.end, node.start).trim() !== '') return undefined;
  const [prose, example] = comment.value.replace(/^ *\* ?/gm, '').split('@example');
  return {
    prose: prose.trim().replace(/(?<=\S)\n(?=[^\s-])/g, ' '),
    example: example?.replace(/^```.*$/gm, '').trim(),
  };
}

const isPublic = (doc) => doc !== undefined && !doc.prose.startsWith('@internal');

/** The documented declarations that a module exports, as `{ name, file, node, doc }`. */
function exportsOf(path) {
  const file = parseFile(path);
  return file.statements.flatMap((statement) => {
    const { type, source, specifiers, declaration: node } = statement;
    if (!type.startsWith('Export')) return [];
    if (source) {
      const offered = exportsOf(join(dirname(path), source.value.replace(/\.js$/, '.ts')));
      return offered.filter(({ name }) => !specifiers || specifiers.some(({ local }) => local.name === name));
    }
    const doc = docOf(file, statement);
    return node && isPublic(doc) ? [{ name: (node.id ?? node.declarations[0].id).name, file, node, doc }] : [];
  });
}

/** A function or method up to its body, on one line. */
function signatureOf(file, node) {
  return file.text
    .slice(node.start, (node.value ?? node).body?.start ?? node.end)
    .replace(/\s+/g, ' ')
    .replace(/^(async )?(function |get )?|;? ?$/g, '')
    .replace(/\( /g, '(')
    .replace(/,? \)/g, ')');
}

/** A class's methods, each with its overloads and under the `// Heading` that last stood between members. */
function methodsOf({ file, node }) {
  const methods = new Map();
  let previousEnd = node.body.start;
  let section;
  for (const member of node.body.body) {
    const between = file.comments.filter(({ start, end }) => start >= previousEnd && end <= member.start);
    section = between.find(({ type }) => type === 'Line')?.value.trim() ?? section;
    previousEnd = member.end;
    const doc = docOf(file, member);
    if (member.type !== 'MethodDefinition' || member.key.type === 'PrivateIdentifier' || !isPublic(doc)) continue;
    const name = member.computed ? `[${textOf(file, member.key)}]` : member.key.name;
    if (!methods.has(name)) methods.set(name, { name, section, forms: [] });
    methods.get(name).forms.push({ signature: signatureOf(file, member), ...doc });
  }
  return [...methods.values()];
}

function interfaceOf({ name, file, node, doc }) {
  const fields = node.body.body.map((field) => ({
    name: field.key.name,
    signature: textOf(file, field)
      .replace(/\/\*\*.*?\*\/|readonly (?=\w+\??:)|;$/gs, '')
      .replace(/\s+/g, ' '),
    prose: docOf(file, field)?.prose ?? '',
  }));
  const parents = node.extends.map((parent) => textOf(file, parent).match(/^(?:Omit<)?(\w+)/)[1]);
  return { name, prose: doc.prose, parents, fields };
}

export function readPublicApi() {
  const declarations = exportsOf(ENTRY);
  const ofType = (type) => declarations.filter(({ node }) => node.type === type);
  const classes = ofType('ClassDeclaration');
  const isError = ({ name }) => name.endsWith('Error');
  return {
    functions: ofType('FunctionDeclaration').map(({ name, file, node, doc }) => ({
      name,
      forms: [{ signature: signatureOf(file, node), ...doc }],
    })),
    classes: classes
      .filter((declaration) => !isError(declaration))
      .map((declaration) => ({
        name: declaration.name,
        prose: declaration.doc.prose,
        methods: methodsOf(declaration),
      })),
    errors: classes.filter(isError).map(({ name, doc }) => ({ name, prose: doc.prose })),
    interfaces: ofType('TSInterfaceDeclaration').map(interfaceOf),
    aliases: ofType('TSTypeAliasDeclaration').map(({ name, file, node, doc }) => ({
      name,
      prose: doc.prose,
      definition: textOf(file, node),
    })),
  };
}
