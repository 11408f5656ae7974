#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { addCheckpointsCommand } from './checkpoints-command.js';
import { addDoctorCommand } from './doctor-command.js';
import { printCommandError } from './error-text.js';
import { ownManifest } from './library.js';
import { addRunCommand, isScript } from './run-command.js';
import { addShellCommand } from './shell-command.js';
import { addStackCommands } from './stack-commands.js';

const WRONG_USAGE = 2;

const program = new Command('lambda-rdd')
  .description("Spark's RDD model for TypeScript, on this machine's cores or on AWS Lambda.")
  .version(ownManifest().version, '-v, --version')
  .showHelpAfterError('(Add --help to see how it is used.)')
  .exitOverride();

addRunCommand(program);
addShellCommand(program);
addStackCommands(program);
addCheckpointsCommand(program);
addDoctorCommand(program);

// Last, because a subcommand inherits the hint that its parent has when it is added.
const [, , first = ''] = process.argv;
if (isScript(first)) program.showHelpAfterError(`(To run it: lambda-rdd run ${first})`);
for (const group of program.commands.filter(({ commands }) => commands.length > 0)) {
  group.showHelpAfterError(`(Its commands are ${group.commands.map((command) => command.name()).join(', ')}.)`);
}

// Such as `| head`, which is no failure of ours or of the script's.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

program.parseAsync().catch((error: unknown) => {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : WRONG_USAGE;
  } else {
    printCommandError(error);
    process.exitCode = 1;
  }
});
