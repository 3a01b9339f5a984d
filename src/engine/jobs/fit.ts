import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { readDataSet } from '../../evaluation/data-set/read';
import { FIT_FORMAT, type Fit } from '../../formats/fit';
import { resolveFitSettings } from '../../formats/fit-settings';
import { splitTexts } from '../../training/corpus';
import { runFit } from '../../training/fit';
import type { Job } from '../job';
import { checkCharacters } from '../passes';
import type { Jobs } from '../protocol';

export async function fitJob(request: Jobs['fit']['request'], job: Job): Promise<Fit> {
  const { kind, data, textColumn, folder } = request;
  const { objective, settings } = resolveFitSettings(request);
  const rows = await readDataSet(data, { text: textColumn });
  const hash = createHash('sha256');
  for (const { place, cells } of rows) {
    checkCharacters(`${data}, ${place}`, cells.text);
    hash.update(`${cells.text}\0`);
  }
  const texts = splitTexts(
    rows.map(({ cells }) => cells.text),
    settings.heldOut,
    settings.seed,
  );

  return job.models.use(request, job, (open) => {
    const { id, revision, precision } = open.info;
    const planned: Fit = {
      ...{ format: FIT_FORMAT, version: 1, kind, objective },
      // The folder may be used from anywhere.
      model: { id: existsSync(id) ? resolve(id) : id, revision },
      precision,
      data: { path: resolve(data), column: textColumn, digest: hash.digest('hex').slice(0, 40) },
      settings,
    };
    return runFit(planned, folder, texts, open, { ...job, report: job.reportFit });
  });
}
