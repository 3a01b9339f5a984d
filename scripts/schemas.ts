// Writes the files that describe our formats to other programs. With --check, fails if one is stale.
import { readFileSync, writeFileSync } from 'node:fs';
import { z } from 'zod';
import { gridSchema } from '../src/formats/calibration';
import { METRIC_FAMILIES } from '../src/evaluation/metrics/catalogue';
import { experimentSchema, metricName } from '../src/formats/experiment';
import { fitSchema } from '../src/formats/fit';
import { resultsSchema } from '../src/formats/results';
import { traceSchema } from '../src/formats/trace-schema';

function jsonSchema(title: string, schema: z.ZodType): string {
  // Draft 7 is the newest that VS Code's JSON support reads in full.
  const json = z.toJSONSchema(schema.meta({ title }), {
    target: 'draft-7',
    io: 'input',
    unrepresentable: 'any',
  });
  return `${JSON.stringify(json, null, 2)}\n`;
}

metricName.register(z.globalRegistry, { examples: METRIC_FAMILIES.map(({ example }) => example) });

const files = {
  'schemas/trace.schema.json': jsonSchema('Decode Lens trace', traceSchema),
  'schemas/calibration.schema.json': jsonSchema('Decode Lens calibration grid', gridSchema),
  'schemas/experiment.schema.json': jsonSchema('Decode Lens experiment', experimentSchema),
  'schemas/results.schema.json': jsonSchema('Decode Lens experiment results', resultsSchema),
  'schemas/fit.schema.json': jsonSchema('Decode Lens fit', fitSchema),
  'media/templates/decode-lens.d.ts': readFileSync('src/decoding/custom-stage.ts', 'utf8'),
};

for (const [path, text] of Object.entries(files)) {
  if (!process.argv.includes('--check')) {
    writeFileSync(path, text);
  } else if (readFileSync(path, 'utf8') !== text) {
    console.error(`${path} is stale. Run: npx tsx scripts/schemas.ts`);
    process.exitCode = 1;
  }
}
