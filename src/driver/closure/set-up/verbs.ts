// What the name of a function says of a call. No package is known by name. A name never makes an effect possible:
// what is repeated runs under the guard in any case. It decides what is worth repeating, and what is worth a warning.

const startingWith = (words: string): RegExp => new RegExp(`^(${words.replaceAll(' ', '|')})($|[A-Z_\\d])`);
const exactly = (words: string): RegExp => new RegExp(`^(${words.replaceAll(' ', '|')})$`);

/** Changes how a package behaves, even where its result is kept. */
export const SETS_UP = exactly(
  'config configure init initialize setup use extend install locale plugin mixin register\\w* define[A-Z]\\w* ' +
    'set(Default|Global|Locale|Options|Config)\\w* updateLocale changeLanguage',
);

/** Changes the object that it is called on, even where its result is kept. */
export const CHANGES = startingWith(
  'set add push unshift pop shift splice put delete remove clear reset register use update insert load seed enable disable next take draw consume advance',
);

/** Alters another package that it is given, even where its result is kept. */
export const PLUGS_IN = startingWith('setup install init enable add register use patch extend wrap');

/** May give the package's own shared object, rather than a new one. */
export const GIVES_SHARED = /^get[A-Z]/;

/** Looks something up, which makes a function that also stores it a memo. */
export const LOOKS_UP = exactly('has get includes');

/** Calls the function that it is given, there and then. */
export const CALLS_BACK = exactly('forEach each forOwn forIn times map flatMap');

/** A test runner calls its function before the tests. */
export const RUNS_FIRST = exactly('before beforeAll beforeEach');

/** Called for its answer, or to throw. */
const READS = exactly(
  'get has parse safeParse parseAsync validate validateSync assert check test verify render format read\\w*',
);

/** Tells the world. Such a call is never repeated, since it may only fill a buffer that a task would then send. */
const SENDS = startingWith(
  'log info warn warning error debug trace fatal verbose silly print write append send post publish emit track capture ' +
    'notify report increment decrement inc gauge timing observe flush end close destroy disconnect quit exit listen ' +
    'pipe save upload download query exec execute fetch request schedule',
);

/** Sends, or else changes the object that it is called on. It is not repeated, and gets a warning. */
export const SENDS_OR_CHANGES = exactly('append write increment decrement inc');

/** Input and output if it is awaited or named `…Sync`. Otherwise it may be the method of a table. */
const TRANSFERS = startingWith(
  'put patch head delete remove rm unlink copy cp move rename mkdir mkdirs mkdirp empty ensure output insert update run',
);

/** Gives another result each time. */
export const VARIES = exactly('now random\\w* getRandomValues hrtime uuid\\w* v[147] nanoid');

export function isEffect(verb: string, awaited: boolean): boolean {
  return SENDS.test(verb) || ((awaited || verb.endsWith('Sync')) && TRANSFERS.test(verb));
}

export const isNoSetUp = (verb: string, awaited: boolean): boolean => READS.test(verb) || isEffect(verb, awaited);
