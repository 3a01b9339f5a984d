// What each precision does to the lens, against fp32 on the same tokens.
//   BENCH_TEXT   a text file, or JSONL with `prompt` and `reference`. SmolLM2 reads it as llama-perplexity -c 512 does.
//   BENCH_GGUFS  GGUF files, separated by commas. Each is compared, as stored, with itself at fp32.
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { SMALL_CHAT_MODEL } from '../../../src/common/settings';
import { measureText } from '../../../src/decoding/measure';
import { prefixesOf } from '../../../src/decoding/prefix';
import { readFixture } from '../../support/lens';
import { openModel } from '../../support/models';
import { GPT2 } from '../../support/needs';
import { report } from '../report';
import { textOf } from '../subject';

const CHUNK = 512;
const CHUNKS = 24;

const mean = (values) => values.reduce((sum, value) => sum + Number(value), 0) / values.length;
const idsOf = (tokenizer, text: string) => tokenizer.encode(text).map(({ id }) => id);

function sampleTexts(tokenizer) {
  const texts = readFixture('lens', 'gpt2.json').texts.slice(0, -1);
  return [...texts.map(({ text }) => text), textOf(tokenizer, 450)].map((text) => idsOf(tokenizer, text));
}

/** Of JSONL, the second half of the rows: the schemes were chosen on the first half of WikiText. */
function readText(path: string): string {
  const text = readFileSync(path, 'utf8');
  if (!path.endsWith('.jsonl')) return text;
  const rows = text
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  return rows
    .slice(rows.length >> 1)
    .map(({ prompt, reference }) => prompt + reference)
    .join('');
}

function chunksOf(tokenizer, text: string) {
  const ids = idsOf(tokenizer, text.slice(0, 10 * CHUNK * CHUNKS));
  const length = Math.min(CHUNKS, Math.floor(ids.length / CHUNK));
  if (length === 0) throw new Error(`BENCH_TEXT needs at least ${CHUNK} tokens.`);
  return Array.from({ length }, (_, chunk) => ids.slice(chunk * CHUNK, (chunk + 1) * CHUNK));
}

async function measureAt(id: string, precision: string, textsOf = sampleTexts, options = { from: 1 }) {
  const pair = await openModel(id, { precision });
  const tokens = [];
  for (const ids of textsOf(pair.tokenizer)) {
    for await (const { measurements } of measureText(pair, prefixesOf(ids).at(-1), options))
      tokens.push(...measurements);
  }
  await pair.model.dispose();
  return tokens;
}

function compare(tokens, exact) {
  const pairs = (of) =>
    tokens.flatMap((token, at) => of(token).map((value, index) => [value, of(exact[at])[index]]));
  return {
    same: (of) => 100 * mean(pairs(of).map(([one, other]) => one === other)),
    gaps: (of) => pairs(of).map(([one, other]) => Math.abs(one - other)),
  };
}

function reportLens(name: string, { same, gaps }, target = {}) {
  const entropies = gaps(({ layers }) => layers.entropy);
  report(`${name}: final log-probability error, mean`, mean(gaps(({ logprob }) => [logprob])), 'nats');
  report(`${name}: the same over all layers`, mean(gaps(({ layers }) => layers.logprob)), 'nats', target);
  report(`${name}: entropy error over all layers, mean`, mean(entropies), 'nats', target);
  report(`${name}: the same, largest`, Math.max(...entropies), 'nats');
  report(
    `${name}: same final top token`,
    same(({ top }) => [top.ids[0]]),
    '%',
  );
  report(
    `${name}: same top token, over all layers`,
    same(({ layers }) => layers.topIds.map(([id]) => id)),
    '%',
  );
  report(
    `${name}: same valley`,
    same(({ valley }) => [valley]),
    '%',
  );
}

async function onText(path: string) {
  const textsOf = (tokenizer) => chunksOf(tokenizer, readText(path));
  const measure = (precision) =>
    measureAt(SMALL_CHAT_MODEL.id, precision, textsOf, { from: CHUNK / 2 + 1, lens: false });
  const exact = await measure('fp32');
  report('SmolLM2: tokens compared', exact.length, '');
  report('SmolLM2: perplexity at fp32', Math.exp(-mean(exact.map(({ logprob }) => logprob))), '');
  for (const precision of ['int8', 'int4']) {
    const { same, gaps } = compare(await measure(precision), exact);
    report(
      `SmolLM2, ${precision}: same top token`,
      same(({ top }) => [top.ids[0]]),
      '%',
    );
    report(
      `SmolLM2, ${precision}: log-probability error, mean`,
      mean(gaps(({ logprob }) => [logprob])),
      'nats',
    );
  }
}

export async function run() {
  const { BENCH_TEXT, BENCH_GGUFS } = process.env;
  if (BENCH_TEXT) await onText(BENCH_TEXT);
  for (const path of BENCH_GGUFS?.split(',') ?? []) {
    const comparison = compare(await measureAt(path, 'stored'), await measureAt(path, 'fp32'));
    reportLens(basename(path), comparison, { atMost: 0.06 });
  }
  if (BENCH_TEXT || BENCH_GGUFS) return;
  const exact = await measureAt(GPT2, 'fp32');
  report('Tokens compared', exact.length, '');
  for (const precision of ['fp16', 'int8', 'int4'])
    reportLens(precision, compare(await measureAt(GPT2, precision), exact));
}
