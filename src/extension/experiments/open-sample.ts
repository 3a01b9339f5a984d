import type { Results } from '../../formats/results';
import { groupLabel } from '../../report/experiment/groups';
import type { App } from '../app';
import { recordJob } from '../engine/recording';

/** Puts one of an experiment's samples in the panel, as a trace that can be re-decoded like any other. */
export async function openSample(
  app: App,
  results: Results,
  at: { group: number; sample: number },
): Promise<void> {
  const group = results.groups[at.group];
  const { strategy } = group;
  const sample = group.samples[at.sample];
  const { id, revision, precision, grid, lens, edits } = results.models[group.model];
  const { chat, maxTokens, stop } = results.settings;
  const { prompt, conversation } = results.rows[sample.row];

  const open = app.traces.create(`Prompt ${sample.row + 1}, ${groupLabel(results, group)}`);
  let isShown = false;
  app.showPanel();
  try {
    await app.queue.enqueue('Opening the sample', async (turn) => {
      const stageFiles = await app.stages.filesFor(strategy === null ? [] : [strategy]);
      const { request } = await app.models.ready(turn, { ...app.settings.model, id, precision }, true);
      if (!conversation) open.update({ prompt: { text: prompt, chat: chat !== null } });
      await recordJob(app, turn, open, {
        name: 'replay',
        request: {
          ...request,
          stageFiles,
          grid,
          lens,
          edits,
          revision,
          prompt: conversation ?? prompt,
          chat,
          strategy,
          maxTokens,
          stop,
          sample,
        },
        onBegin: () => {
          isShown = true;
          app.traces.show(open);
        },
      });
    });
  } finally {
    if (!isShown) app.traces.release(open);
  }
}
