// Usage: attribution-memory.ts TOKENS [SITE]. Prints what attributing a text's last token on SmolLM2 takes, in MB.
import { writeFileSync } from 'node:fs';
import { attribute } from '../../src/causes/attribution';
import { EditMaker } from '../../src/causes/edit-values';
import { prefixesOf } from '../../src/decoding/prefix';
import { investigating } from '../support/causes';
import { openModel } from '../support/models';
import { SMOLLM2 } from '../support/needs';
import { peakMegabytes, textOf } from './subject';

async function main([length, site]: string[]) {
  const pair = await openModel(SMOLLM2);
  const ids = pair.tokenizer.encode(textOf(pair.tokenizer, Number(length))).map(({ id }) => id);
  const made = site ? [await new EditMaker(investigating(pair)).make({ kind: 'ablate', site }, {})] : [];
  const investigated = { ...investigating(pair), edits: made.map(({ activation }) => activation) };
  await attribute(investigated, { ids: ids.slice(0, 2), rival: 7 });
  // Linux then forgets the peak that loading left.
  writeFileSync('/proc/self/clear_refs', '5');
  const loaded = peakMegabytes(process.pid);
  await pair.model.predict({ prefix: prefixesOf(ids).at(-2), edits: investigated.edits, lensRequests: [] });
  const read = peakMegabytes(process.pid);
  await attribute(investigated, { ids, rival: 7, head: '23.3' });
  const peak = peakMegabytes(process.pid);
  console.log(JSON.stringify({ peak, added: peak - read, grown: peak - loaded }));
  await pair.model.dispose();
}

void main(process.argv.slice(2));
