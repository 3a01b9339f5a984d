import type { Command } from 'commander';
import { patchPrompts } from '../../api/cause-calls';
import type { PatchOptions } from '../../api/cause-options';
import { addEditFlags, readEditFlags, type EditFlags } from '../edits';
import { contextFromFlags } from '../job';
import { tokenChoice, type CommonOptions } from '../options';
import { deliverWithNotes } from '../output';
import { patchingText } from '../print/patching';
import { addChatFlags } from '../prompt';

interface Options extends CommonOptions, PatchOptions, EditFlags {}

export function addPatch(program: Command): void {
  const command = program
    .command('patch')
    .description("run a corrupt prompt with one of a clean prompt's states, for every block and position")
    .requiredOption('--clean <text>', 'the prompt after which the model prefers the target')
    .requiredOption('--corrupt <text>', 'the same prompt with a change, and as many tokens')
    .requiredOption('--target <token>', 'the token whose logit is measured, as text or #ID', tokenChoice)
    .requiredOption('--against <token>', 'the token whose logit is subtracted from it', tokenChoice)
    .action((_, own: Command) => patch(own.optsWithGlobals()));
  addEditFlags(addChatFlags(command, 'prompts'));
}

async function patch(options: Options): Promise<void> {
  const result = await patchPrompts(contextFromFlags(options), {
    ...options,
    edits: await readEditFlags(options),
  });
  await deliverWithNotes(options, result, () => patchingText(result));
}
