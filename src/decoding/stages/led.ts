import { sum } from '../../metrics/statistics';
import { everyLayer } from '../lens-plan';
import type { ProcessorStep } from '../logits-processor';
import { defineStage, flag, real, whole } from '../stage';
import { closesThinking } from '../thinking';

const FLOOR = 1e-6;

export const led = defineStage({
  name: 'led',
  kind: 'layer',
  summary:
    'Latent Exploration Decoding: when the model is unsure, samples among its top k tokens from the ' +
    'average of the last few layers, using as many layers as gives the highest entropy. It stops doing so ' +
    'once the model writes </think>.',
  parameters: {
    depth: whole(8, [1, 1000], "How many of the last layers to read; at most the model's."),
    k: whole(8, [1, 1000], "How many of the final layer's top tokens are in play."),
    temperature: real(0.6, [0.01, 100], 'The temperature at which every layer is read.'),
    norm: flag(false, 'Put earlier layers through the final norm.'),
  },
  signals: [
    { key: 'explore', label: 'Explore', summary: 'Whether this step sampled from the blend of layers.' },
    { key: 'depth', label: 'Depth', summary: 'How many of the last layers were summed.', unit: 'layers' },
  ],
  citation: 'Tan et al. 2026, Restoring Exploration after Post-Training',
  departure:
    "At depth 8, the paper reads the last layer L and the layers L−1 to L−7, and so does this stage. The authors' " +
    'code skips L−1, and reads L and L−2 to L−8.',
  create({ depth, k, temperature, norm }, { model, tokenizer }) {
    // A </think> in the prompt does not count: a chat template with thinking off writes one there.
    const hasClosed = ({ history, promptLength }: Pick<ProcessorStep, 'history' | 'promptLength'>): boolean =>
      closesThinking(history, promptLength, tokenizer);
    const lensRequests = everyLayer(model.layers)
      .slice(-depth)
      .reverse()
      .map(({ layer }) => ({ layer, temperature, norm: norm || layer === model.layers }));
    return {
      lensRequests,
      apply(p, step) {
        const top = p.keepTop(k);
        const final = step.lensOutput(lensRequests[0]);
        const confidence = Math.exp(final.topLogits[0] - final.logSumExp);
        const explore = (step.thinking || !hasClosed(step)) && step.random() >= confidence;
        step.record({ explore, depth: 1 });
        if (!explore) return top.atTemperature(temperature);

        let running = new Array<number>(top.size).fill(0);
        const blends = lensRequests.map((lensRequest) => {
          const lensOutput = step.lensOutput(lensRequest);
          const probabilityOf = (id: number): number =>
            Math.exp(lensOutput.logitOf(id) - lensOutput.logSumExp);
          running = running.map(
            (total, i) => total + Math.min(1, Math.max(FLOOR, probabilityOf(top.ids[i]))),
          );
          const mass = sum(running);
          return running.map((total) => total / mass);
        });
        const entropies = blends.map((blend) => -sum(blend.map((share) => share * Math.log(share))));
        const widest = entropies.indexOf(Math.max(...entropies));
        step.useLayer(lensRequests[widest].layer);
        step.record({ depth: widest + 1 });
        return top.withLogits(Float32Array.from(blends[widest], Math.log));
      },
      noteOn(run) {
        const thought = run.phases.has('thinking');
        if (run.tokens.some(({ decision }) => decision?.values.explore)) {
          return tokenizer.think && !thought
            ? 'No <think> was open, so led explored outside one.'
            : undefined;
        }
        return hasClosed(run) && !thought
          ? 'The run began after </think>, so led never explored. Start it inside the reasoning.'
          : "By chance, led never explored: it does so with one minus the top token's probability. A longer run or a higher temperature makes that likelier.";
      },
    };
  },
});
