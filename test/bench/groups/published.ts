// Published checkpoints that are too large for the tests, against Transformers. It needs about 14 GB of disk and of memory.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { prefixesOf, tokensIn } from '../../../src/decoding/prefix';
import { everyLayer } from '../../support/lens';
import { openModel } from '../../support/models';
import { report } from '../report';
import { ROOT } from '../subject';
import { installPython } from '../tools';

const MODELS = [
  'allenai/OLMo-2-0425-1B-Instruct',
  'ibm-granite/granite-3.3-2b-instruct',
  'HuggingFaceTB/SmolLM3-3B',
];

export async function compare(id: string, { messages, ids, logprob, entropy }) {
  const { model, tokenizer } = await openModel(id);
  const tokens = tokensIn(tokenizer.encodeChat({ messages }, { ending: 'closed' }).segments);
  assert.deepEqual(
    tokens.map((token) => token.id),
    ids,
  );
  const differencesAfter = async (prefix) => {
    const { position } = prefix;
    const { lensOutputs } = await model.predict({ prefix, lensRequests: everyLayer(model) });
    return lensOutputs.flatMap((output, at) => [
      output.logitOf(ids[position + 1]) - output.logSumExp - logprob[position][at],
      output.entropy - entropy[position][at],
    ]);
  };
  const prefixes = prefixesOf(ids.slice(0, -1));
  // The last few tokens read the others from the KV cache.
  const differences = await Promise.all(prefixes.slice(0, -3).map(differencesAfter));
  for (const prefix of prefixes.slice(-3)) differences.push(await differencesAfter(prefix));
  const largest = Math.max(...differences.flat().map(Math.abs));
  report(`${id}, ${ids.length} tokens, any layer`, largest, 'nats', { atMost: 2e-3 });
  await model.dispose();
}

export async function run() {
  const folder = mkdtempSync(join(tmpdir(), 'published-'));
  try {
    for (const id of MODELS) {
      const file = join(folder, 'expected.json');
      execFileSync(installPython(), [join(ROOT, 'test', 'reference', 'published.py'), id, file], {
        stdio: 'inherit',
      });
      await compare(id, JSON.parse(readFileSync(file, 'utf8')));
    }
  } finally {
    rmSync(folder, { recursive: true });
  }
}
