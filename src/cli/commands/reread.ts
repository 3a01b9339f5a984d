import type { Command } from 'commander';
import { collectTrace, singleEdits } from '../../api/trace-calls';
import { InputError } from '../../common/errors';
import type { Trace } from '../../formats/trace';
import { outlineOf } from '../../report/comparison-outline';
import { layerTable } from '../../report/layers';
import { visibleLine } from '../../report/visible';
import { withEditsAdded } from '../../trace/edits';
import { missingLayersNote } from '../../trace/missing-layers';
import { chooseRun, findRun, modelOf, nextRunIds, tokensOf } from '../../trace/runs';
import { addEditFlags, readEditFlags, type EditFlags } from '../edits';
import { readTraceInput } from '../input';
import { runTraceCall } from '../job';
import { lensFromFlags, modelFromFlags, type CommonOptions } from '../options';
import { changedTopTokens } from '../print/comparison';
import { facts, table } from '../print/layout';

interface Options extends CommonOptions, EditFlags {
  run?: string;
  /** False after --no-edits. */
  edits: boolean;
}

const HEADING_ROWS = 2;

export function addReread(program: Command): void {
  const command = program
    .command('reread')
    .description(
      "measure a run's text with another --model, --precision, --lens or edit, and compare the two layer by layer",
    )
    .argument('<trace>', 'a *.trace.json file; - is standard input')
    .option('--run <id>', "the run to read (default: the trace's first)")
    .option('--no-edits', "drop that run's ablations and steering")
    .action((path: string, _, own: Command) => reread(path, own.optsWithGlobals()));
  addEditFlags(command);
}

async function reread(path: string, options: Options): Promise<void> {
  const added = singleEdits(await readEditFlags(options));
  if (!(options.model ?? options.lens ?? options.precision) && added.length === 0 && options.edits)
    throw new InputError('Nothing would differ. Give another --model, --lens or --precision, or an edit.');
  const base = await readTraceInput(path);
  const parent = chooseRun(base, options.run);
  const [id] = nextRunIds(
    base.runs.map((run) => run.id),
    1,
  );
  const reader = modelOf(base, parent);
  const request = {
    model: modelFromFlags(options, reader),
    lens: lensFromFlags(options, reader),
    edits: withEditsAdded(options.edits ? parent.edits : [], added),
    ...{ id, parent, tokens: tokensOf(base, parent), tracedModel: base.model },
  };
  const summarise = (trace: Trace): string => {
    const [, branch] = outlineOf(trace, [parent.id, id]).branches;
    const findings = branch.findings.map(
      (finding, at) => [at === 0 ? id : '', visibleLine(finding)] as const,
    );
    const text = tokensOf(trace, parent);
    const missing = missingLayersNote(text, [...text.keys()]);
    if (missing) findings.push([visibleLine(parent.id), `${missing} The command measure adds them.`]);
    const rows = layerTable(trace, parent, findRun(trace, id));
    const layers = rows.length > HEADING_ROWS ? `${table(rows)}\n` : '';
    return `${layers}${changedTopTokens(branch)}${facts(findings)}`;
  };
  await runTraceCall((context) => collectTrace(context, 'reread', request, base), options, {
    base,
    summarise,
  });
}
