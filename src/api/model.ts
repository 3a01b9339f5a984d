import { resolve } from 'node:path';
import { InputError } from '../common/errors';
import { defaultPrecision } from '../common/gguf-names';
import { DEFAULT_MODEL } from '../common/settings';
import { parseFile } from '../files/text';
import { parseGrid } from '../formats/calibration';
import type { ModelInfo } from '../formats/trace';
import { checkArgument } from './arguments';
import { attributeToken, findForks, findSpanSources, patchPrompts } from './cause-calls';
import {
  attributeOptionsSchema,
  forksOptionsSchema,
  patchOptionsSchema,
  sourcesOptionsSchema,
} from './cause-schemas';
import { chooseLens, type CallContext } from './context';
import { LibraryEngine } from './engine';
import { modelContexts } from './model-contexts';
import { checkedPrompt } from './prompt-argument';
import {
  analyzeOptionsSchema,
  generateOptionsSchema,
  loadModelOptionsSchema,
  measureOptionsSchema,
  modelIdSchema,
  redecodeOptionsSchema,
} from './schemas';
import { startStream } from './stream';
import { checkedCopy, checkedLightCopy } from './trace-argument';
import { analyzeTrace, generateTrace, measureTrace, redecodeTrace } from './trace-calls';
import type { CallOptions } from './options';
import type { LoadModelOptions, Model } from './types';

/**
 * Loads a model, and downloads it first if it is not on this machine. It runs in a child process of its own,
 * which never keeps your program from ending.
 *
 * @param id A Hugging Face name such as `openai-community/gpt2`, a folder, `builtin:sums`, or a GGUF: a file,
 * `ollama:NAME` or `OWNER/REPO:QUANT`.
 * @param options The device, the precision, a tuned lens, and what strategies may need.
 * @returns The model. Rejects with an `InputError` if it cannot be found or run.
 * @example
 * ```js
 * import { loadModel } from 'decode-lens';
 *
 * const model = await loadModel('builtin:sums', { device: 'cpu' });
 * console.log(model.info.layers, 'layers at', model.info.precision);
 * await model.dispose();
 * // Prints: 6 layers at fp32
 * ```
 */
export async function loadModel(id: string, options: LoadModelOptions = {}): Promise<Model> {
  checkArgument('loadModel: id', modelIdSchema, id);
  const checked = checkArgument('loadModel: options', loadModelOptionsSchema, options);
  const { device = DEFAULT_MODEL.device, precision = defaultPrecision(id), lens, lensSteers } = checked;
  const { grid, stages = [], hubToken } = checked;
  const request = {
    model: { id, device, precision },
    hubToken,
    stageFiles: stages.map((path) => resolve(path)),
    grid: grid === undefined ? undefined : await parseFile(grid, parseGrid),
  };
  const modelFor: CallContext['modelFor'] = (traced) => ({
    ...request,
    lens: chooseLens({ model: id, lens, lensSteers }, traced),
  });

  const engine = new LibraryEngine();
  try {
    const runner = engine.runnerFor(checked);
    // A faulty stage is refused before a download.
    if (stages.length > 0) await runner.run('stages', request);
    const info: ModelInfo & { hasChatTemplate?: boolean; template?: object } = await runner.run(
      'loadModel',
      modelFor(),
    );
    delete info.hasChatTemplate;
    delete info.template;
    return modelOn(engine, info, modelFor);
  } catch (error) {
    await engine.close();
    throw error;
  }
}

function modelOn(engine: LibraryEngine, info: ModelInfo, modelFor: CallContext['modelFor']): Model {
  const contextFor = (call: string, options: CallOptions): CallContext => {
    if (engine.isClosed) throw new InputError(`${call}: the model has been disposed. Load it again.`);
    return { runner: engine.runnerFor(options), modelFor };
  };
  const model: Model = {
    info,
    generate(prompt, options = {}) {
      const checked = checkArgument('generate: options', generateOptionsSchema, options);
      const given = checkedPrompt('generate: prompt', prompt, checked);
      return startStream((onToken, left) => {
        const signal = checked.signal ? AbortSignal.any([checked.signal, left]) : left;
        const onTrace: CallContext['onTrace'] = (_, event) => {
          if (event.type === 'tokens')
            event.tokens.filter(({ origin }) => origin !== 'prompt').forEach(onToken);
        };
        const context = { ...contextFor('generate', { ...checked, signal }), onTrace, layersAtOnce: true };
        return generateTrace(context, given, checked);
      });
    },
    async analyze(text, options = {}) {
      const checked = checkArgument('analyze: options', analyzeOptionsSchema, options);
      const given = checkedPrompt('analyze: text', text, checked);
      return analyzeTrace(contextFor('analyze', checked), given, checked);
    },
    async redecode(trace, options) {
      const base = checkedCopy('redecode: trace', trace);
      const checked = checkArgument('redecode: options', redecodeOptionsSchema, options);
      return redecodeTrace(contextFor('redecode', checked), base, checked);
    },
    async measure(trace, options = {}) {
      const copy = checkedCopy('measure: trace', trace);
      const checked = checkArgument('measure: options', measureOptionsSchema, options);
      await measureTrace(contextFor('measure', checked), copy, checked);
      return copy;
    },
    async attribute(trace, options) {
      const base = checkedLightCopy('attribute: trace', trace);
      const checked = checkArgument('attribute: options', attributeOptionsSchema, options);
      return attributeToken(contextFor('attribute', checked), base, checked);
    },
    async sources(trace, options) {
      const base = checkedLightCopy('sources: trace', trace);
      const checked = checkArgument('sources: options', sourcesOptionsSchema, options);
      return findSpanSources(contextFor('sources', checked), base, checked, true);
    },
    async forks(trace, options = {}) {
      const base = checkedCopy('forks: trace', trace);
      const checked = checkArgument('forks: options', forksOptionsSchema, options);
      return findForks(contextFor('forks', checked), base, checked);
    },
    async patch(options) {
      const checked = checkArgument('patch: options', patchOptionsSchema, options);
      return patchPrompts(contextFor('patch', checked), checked);
    },
    dispose: () => engine.close(),
  };
  modelContexts.set(model, contextFor);
  return model;
}
