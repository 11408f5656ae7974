// Lays out the public API as the text of docs/reference.md.

const RECEIVERS = { Context: 'sc', RDD: 'rdd' };

const INTRODUCTION = `# Reference

<!-- Generated from the doc comments by \`npm run docs:reference\`. Edit those, not this page. -->

This page has every public function and method. [Records, keys and errors](api.md) has the rules that they share, and
[Running on AWS](aws.md#settings) has the CDK construct.

The examples use the package's exports, \`readFileSync\` and \`writeFileSync\` from \`node:fs\`, and the context below. A
comment that starts with \`=>\` gives a result, which CI checks. With more partitions, the keys of a shuffle can come in
another order.

\`\`\`ts fragment
const sc = await createContext({ parallelism: 1 });
\`\`\`

In a signature, \`= value\` gives a default, \`T\` is the type of the RDD's records, and \`this: RDD<Pair<K, V>>\`
means that they must be \`[key, value]\` pairs.`;

const anchorOf = (heading) =>
  heading
    .toLowerCase()
    .replaceAll(' ', '-')
    .replace(/[^\w-]/g, '');
const link = (text, heading) => `[\`${text}\`](#${anchorOf(heading)})`;
const code = (text) => `\`\`\`ts fragment\n${text}\n\`\`\``;
const isOptions = ({ name }) => /Options$|^With(out)?Path$/.test(name);
/** The word keeps the anchor of the type `TaskContext` apart from that of the function. */
const headingOf = (type) => (isOptions(type) ? type.name : `type ${type.name}`);

/** Every function and method, under its section's title and with the heading that it gets. */
export function sectionsOf({ functions, classes }) {
  const sections = [{ title: 'Functions', entries: functions.map((entry) => ({ ...entry, heading: entry.name })) }];
  for (const { name, prose, methods } of classes) {
    for (const [index, title] of [...new Set(methods.map(({ section }) => section))].entries()) {
      const entries = methods
        .filter(({ section }) => section === title)
        .map((entry) => ({ ...entry, heading: `${RECEIVERS[name]}.${entry.name}`.replace('.[', '[') }));
      sections.push({
        title: `${name}: ${title[0].toLowerCase()}${title.slice(1)}`,
        entries,
        prose: index === 0 && prose,
      });
    }
  }
  return sections;
}

function entryText({ heading, forms }, interfaces) {
  const main = forms.find(({ example }) => example);
  if (!main) throw new Error(`The doc comment of ${heading} needs an @example.`);
  const formText = ({ signature, prose, example }) => [`\`${signature}\``, prose, example && code(example)];
  const words = new Set(forms.flatMap(({ signature }) => signature.match(/\w+/g)));
  const mentioned = interfaces.filter(({ name }) => words.has(name) && name !== 'WithoutPath');
  const links = (label, types) =>
    types.length > 0 && `${label}: ${types.map((type) => link(type.name, headingOf(type))).join(', ')}.`;
  const others = forms.filter((form) => form !== main);
  return [
    `### ${heading}`,
    ...formText(main),
    links('Options', mentioned.filter(isOptions)),
    links(
      'Types',
      mentioned.filter((type) => !isOptions(type)),
    ),
    ...(others.length > 0
      ? ['<details><summary>Other forms</summary>', ...others.flatMap(formText), '</details>']
      : []),
  ];
}

/** An interface's own fields and those that it inherits, each with the interface that declares it. */
function allFieldsOf(type, interfaces) {
  const inherited = type.parents.flatMap((parent) =>
    allFieldsOf(
      interfaces.find(({ name }) => name === parent),
      interfaces,
    ),
  );
  const own = type.fields.map(({ name }) => ({ name, owner: type }));
  return [...own, ...inherited.filter((field) => !own.some(({ name }) => name === field.name))];
}

function interfaceText(type, interfaces) {
  const inherited = allFieldsOf(type, interfaces).filter(({ owner }) => owner !== type);
  return [
    `### ${headingOf(type)}`,
    type.prose,
    type.fields.map((field) => `- \`${field.signature}\`. ${field.prose}`.trimEnd()).join('\n'),
    inherited.length > 0 &&
      `It also has ${inherited.map(({ name, owner }) => link(name, headingOf(owner))).join(', ')}.`,
  ];
}

export function pageOf(api) {
  const sections = sectionsOf(api);
  const contents = sections.map(
    ({ title, entries }) => `- **${title}.** ${entries.map(({ name, heading }) => link(name, heading)).join(', ')}`,
  );
  const blocks = [
    INTRODUCTION,
    [...contents, '- [Options](#options), [errors](#errors) and [types](#types)'].join('\n'),
    ...sections.flatMap(({ title, prose, entries }) => [
      `## ${title}`,
      prose,
      ...entries.flatMap((entry) => entryText(entry, api.interfaces)),
    ]),
    '## Options',
    'A wrong or unknown option is an error that names it.',
    ...api.interfaces.filter(isOptions).flatMap((type) => interfaceText(type, api.interfaces)),
    '## Errors',
    api.errors.map(({ name, prose }) => `- \`${name}\`. ${prose}`).join('\n'),
    '## Types',
    ...api.interfaces.filter((type) => !isOptions(type)).flatMap((type) => interfaceText(type, api.interfaces)),
    ...api.aliases.flatMap(({ name, prose, definition }) => [`### type ${name}`, prose, code(definition)]),
  ];
  return `${blocks.filter(Boolean).join('\n\n')}\n`;
}
