// Every command, by its id after `decodeLens.`. package.json gives each its title and menus.
import { z } from 'zod';
import { deleteRuns, renameRun } from '../../trace/branches';
import { runLabel, textOf } from '../../trace/runs';
import { askToPick } from '../ask';
import { traceInUse } from '../editor/token-ranges';
import { runExperiment } from '../experiments/run';
import { newExperiment } from '../experiments/new';
import { selectLens } from '../fit/lens';
import { compareModels } from '../fit/reread';
import { fitCommand, resumeFit } from '../fit/run';
import { plainLabel } from '../plain';
import type { OpenTrace } from '../traces/open-trace';
import { analyzeCommand } from './analyze';
import { applyBranch } from './apply';
import { calibrateCommand } from './calibrate';
import { attributeCommand, forksCommand, patchCommand, sourcesCommand } from './causes';
import { command, location, required, resultFor, type Command } from './command';
import { checkDevicesCommand, setUpCudaCommand } from './devices';
import {
  exportRuns,
  messagesOf,
  openRecentTrace,
  openSampleTrace,
  pickFormat,
  saveMessages,
  saveTrace,
} from './files';
import { followLink } from './follow-link';
import { generateCommand } from './generate';
import { improbableCommand } from './go-to-improbable';
import { switchInput } from './input';
import { measureLayersCommand } from './measure-layers';
import { newStrategy } from './new-strategy';
import { redecodeSelection } from './redecode-selection';
import { askForToken, pickConverted, selectModel } from './select-model';

const run = z.string();

export const COMMANDS: Record<string, Command> = {
  generate: generateCommand,
  analyze: analyzeCommand,
  redecode: redecodeSelection,
  attribute: attributeCommand,
  sources: sourcesCommand,
  forks: forksCommand,
  patch: patchCommand,
  selectModel,
  checkDevices: checkDevicesCommand,
  setUpCuda: setUpCudaCommand,
  calibrate: calibrateCommand,
  newStrategy,
  newExperiment,
  runExperiment,
  fitLens: fitCommand('lens'),
  fitAdapter: fitCommand('adapter'),
  resumeFit,
  selectLens,
  compareModels,
  measureLayers: measureLayersCommand,
  followLink,
  nextImprobable: improbableCommand('next'),
  previousImprobable: improbableCommand('previous'),
  switchInput: command({}, async (app, _, caller) => {
    await switchInput(app, traceInUse(app.traces) ?? app.traces.requireActive(), caller);
    return resultFor(caller, app.traces.current);
  }),

  stop: command({}, ({ queue }) => queue.stop()),
  showPanel: command({}, (app) => app.showPanel({ focus: true })),
  showLog: command({}, ({ log }) => log.show()),
  showText: command({}, ({ generated, traces }) => generated.show(traces.requireActive())),
  clear: command({}, async ({ queue, traces, generated }) => {
    await queue.stop();
    await traces.clear();
    await generated.close();
  }),

  getTrace: command({}, ({ traces }) => resultFor({ ask: false }, traces.active)),
  openSampleTrace: command({}, async (app, _, caller) => resultFor(caller, await openSampleTrace(app))),
  openRecentTrace: command({}, openRecentTrace),
  saveTrace: command({ output: location }, ({ traces }, { output }, { ask }) =>
    saveTrace(traces.requireActive(), ask ? undefined : required(output, 'output')),
  ),
  exportComparison: command(
    { format: z.enum(['markdown', 'csv', 'html']), runs: z.array(run).min(1), output: location },
    async ({ traces }, { format, runs, output }, { ask }) => {
      const open = traces.requireActive();
      const { compared } = open.profile.focus;
      const ids = runs ?? (compared.length > 0 ? compared : open.requireTrace().runs.map(({ id }) => id));
      if (ask) return exportRuns(open, await pickFormat(), ids);
      return exportRuns(open, required(format, 'format'), ids, required(output, 'output'));
    },
  ),
  exportMessages: command({ run, output: location }, ({ traces }, args, { ask }) => {
    const open = traces.requireActive();
    return ask || args.output ? saveMessages(open, args.run, args.output) : messagesOf(open, args.run);
  }),

  applyBranch: command({ run }, async (app, args, { ask }) => {
    const open = app.traces.requireActive();
    await applyBranch(app, open, ask ? await pickRun(open) : required(args.run, 'run'));
  }),
  renameBranch: command({ run, name: z.string() }, ({ traces }, args) =>
    traces
      .requireActive()
      .edit((trace) => renameRun(trace, required(args.run, 'run'), required(args.name, 'name'))),
  ),
  deleteBranch: command({ run }, ({ traces }, args) =>
    traces.requireActive().edit((trace) => deleteRuns(trace, [required(args.run, 'run')])),
  ),
  undoBranchEdit: command({}, ({ traces }) => traces.requireActive().undo()),

  unloadModel: command({}, ({ models }) => models.unload()),
  deleteConverted: command({ model: z.string() }, async (app, { model }, { ask }) =>
    app.models.deleteConverted(ask ? await pickConverted(app) : required(model, 'model')),
  ),
  setHubToken: command({ token: z.string() }, async ({ models }, args, { ask }) => {
    const token = (ask ? await askForToken() : required(args.token, 'token')).trim();
    await models.storeToken(token);
    return token !== '';
  }),
};

/** The run in focus comes first. */
async function pickRun(open: OpenTrace): Promise<string> {
  const runs = new Set([open.focusedRun, ...open.requireTrace().runs]);
  const items = [...runs]
    .filter((branch) => branch !== undefined)
    .map((branch) => ({
      id: branch.id,
      label: plainLabel(runLabel(branch)),
      description: plainLabel(branch.id),
      detail: plainLabel(textOf(branch.tokens.filter(({ origin }) => origin !== 'prompt')).slice(0, 120)),
    }));
  const picked = items.length === 1 ? items[0] : await askToPick(items, { title: 'Apply Branch' });
  return picked.id;
}
