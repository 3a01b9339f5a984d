import type { Command } from 'commander';
import { attributeToken } from '../../api/cause-calls';
import type { AttributeOptions } from '../../api/cause-options';
import { chooseRun, tokensOf } from '../../trace/runs';
import { readTraceInput } from '../input';
import { contextFromFlags } from '../job';
import { tokenChoice, wholeNumber, type CommonOptions } from '../options';
import { deliverWithNotes } from '../output';
import { attributionText } from '../print/attribution';

interface Options extends CommonOptions, Omit<AttributeOptions, 'position'> {
  token: number;
}

export function addAttribute(program: Command): void {
  program
    .command('attribute')
    .description("split a token's logit into what each head, MLP and expert wrote")
    .argument('<trace>', 'a *.trace.json file; - is standard input')
    .requiredOption('--token <position>', 'the position that show lists', wholeNumber(0))
    .option('--against <token>', 'the rival, as text or #ID (default: the mean of all tokens)', tokenChoice)
    .option('--head <head>', 'also show where this head attended, such as 9.6; counted from 0')
    .option('--sublayers', 'also read the lens after every attention and MLP')
    .option('--run <id>', "the run that holds the token (default: the trace's first)")
    .action((path: string, _, command: Command) => attribute(path, command.optsWithGlobals()));
}

async function attribute(path: string, options: Options): Promise<void> {
  const trace = await readTraceInput(path);
  const result = await attributeToken(contextFromFlags(options), trace, {
    ...options,
    position: options.token,
  });
  await deliverWithNotes(options, result, () =>
    attributionText(result, trace, tokensOf(trace, chooseRun(trace, options.run))),
  );
}
