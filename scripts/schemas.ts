// Writes schemas/*.schema.json from the zod schemas. With --check, fails if a committed one is stale.
import { readFileSync, writeFileSync } from 'node:fs';
import { z } from 'zod';
import { gridSchema } from '../src/trace/grid';
import { traceSchema } from '../src/trace/schema';

const formats = [
  { path: 'schemas/trace.schema.json', title: 'Decode Lens trace', schema: traceSchema },
  { path: 'schemas/calibration.schema.json', title: 'Decode Lens calibration grid', schema: gridSchema },
];

for (const { path, title, schema } of formats) {
  // Draft 7 is the newest that VS Code's JSON support reads in full.
  const json = z.toJSONSchema(schema.meta({ title }), { target: 'draft-7', io: 'input', unrepresentable: 'any' });
  const text = `${JSON.stringify(json, null, 2)}\n`;
  if (!process.argv.includes('--check')) {
    writeFileSync(path, text);
  } else if (readFileSync(path, 'utf8') !== text) {
    console.error(`${path} is stale. Run: npx tsx scripts/schemas.ts`);
    process.exitCode = 1;
  }
}
