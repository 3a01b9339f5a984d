// Holds Decode Lens against the files that gguf_quantised.py wrote.
// Usage: npx tsx test/reference/gguf-agreement.ts FOLDER [PRECISION ...]
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Weights } from '../../src/model/checkpoint/weights';
import { readGguf } from '../../src/model/gguf/header';
import { storedTensor } from '../../src/model/gguf/views';
import { lensErrors } from '../support/gguf-errors';

/** In nats. */
const LIMITS = { fp32: { largest: 2e-3 }, stored: { entropy: 0.06, logprob: 0.06 } };

async function unequalTensors(path, checksums) {
  const [{ tensors }, files] = [await readGguf(path), new Weights(path, new Map())];
  const checksum = (name) =>
    createHash('sha256')
      .update(files.floats(storedTensor(tensors.get(name))))
      .digest('hex');
  const unequal = Object.keys(checksums).filter((name) => checksum(name) !== checksums[name]);
  files.close();
  return unequal;
}

async function main(folder, ...precisions) {
  for (const name of readdirSync(folder).filter((name) => name.endsWith('.json'))) {
    const text = JSON.parse(readFileSync(join(folder, name), 'utf8'));
    const path = join(folder, name.replace(/json$/, 'gguf'));
    const unequal = await unequalTensors(path, text.checksums);
    const results = [`${unequal.length} of ${Object.keys(text.checksums).length} tensors differ`];
    if (unequal.length > 0) process.exitCode = 1;
    for (const precision of precisions.length > 0 ? precisions : Object.keys(LIMITS)) {
      const found = await lensErrors(path, precision, text);
      const missed = Object.keys(LIMITS[precision]).filter((key) => !(found[key] <= LIMITS[precision][key]));
      const figures = Object.entries(found).map(
        ([key, value]) => `${key} ${value.toPrecision(2)}${missed.includes(key) ? ' (MISSED)' : ''}`,
      );
      results.push(`${precision}: ${figures.join(', ')}`);
      if (missed.length > 0) process.exitCode = 1;
    }
    console.log(`${name.replace('.json', '')}: ${results.join('; ')}`);
  }
}

void main(...process.argv.slice(2));
