import assert from 'node:assert/strict';
import { renameSync } from 'node:fs';
import { test } from 'node:test';
import fc from 'fast-check';
import { InputError } from '../../../src/common/errors';
import { isWithinOneEdit } from '../../../src/common/spelling';
import { meantModel } from '../../../src/model/checkpoint/misspelling';
import { hasChatTemplate, planCheckpoint, resolveCheckpoint } from '../../../src/model/checkpoint/resolve';
import { repositoryFolder } from '../../../src/model/hub/cache';
import { REPOSITORY, startHub } from '../../support/mock-hub';
import { setEnvironment } from '../../support/scratch';

const SMOL = 'HuggingFaceTB/SmolLM2-135M-Instruct';
const KNOWN = ['builtin:sums', SMOL, 'distilbert/distilgpt2', 'openai-community/gpt2'];
const SUGGESTION = /\. Did you mean mock\/tiny, which is on this machine\?$/;
const NO_SUGGESTION = /^(?!.*Did you mean)/;

test('one edit is what adding, dropping, changing or swapping makes', () => {
  const word = fc.string({ unit: fc.constantFrom(...'abc'), maxLength: 4 });
  const editsOf = (text: string) =>
    [...Array(text.length + 1).keys()].flatMap((at) => {
      const [head, tail] = [text.slice(0, at), text.slice(at)];
      const swapped = [...tail.slice(0, 2)].reverse().join('') + tail.slice(2);
      const others = ['', ...'abc'].flatMap((letter) => [letter + tail, letter + tail.slice(1)]);
      return [swapped, ...others].map((rest) => head + rest);
    });
  fc.assert(
    fc.property(word, word, (a, b) => isWithinOneEdit(a, b) === editsOf(a).includes(b)),
    { seed: 1, numRuns: 3000 },
  );
});

test('a slip in a name leads to the model, and another name leads to none', () => {
  const meant = {
    'HuggingFaceTB/SmolLM-135M-Instruct': SMOL,
    'HuggingFaceTB/SmolLM2-135M-Insturct@main': SMOL,
    'huggingfacetb/smollm2-135m-instruct': SMOL,
    'https://huggingface.co/HuggingFaceTB/SmolLM2-135M-Instruc': SMOL,
    'smollm2-135m-instruct': SMOL,
    [`${SMOL} `]: SMOL,
    'openai/gpt2': 'openai-community/gpt2',
    'gpt-2': 'openai-community/gpt2',
    'biultin:sums': 'builtin:sums',
    sums: 'builtin:sums',
    'HuggingFaceTB/SmolLM2-360M-Instruct': undefined,
    'someone/gpt3': undefined,
    'gpt2@other': undefined,
  };
  for (const [id, model] of Object.entries(meant)) assert.equal(meantModel(id, KNOWN), model, id);
});

test('the cached model is suggested whatever the hub answers, unless the hub has the name', async (t) => {
  const hub = await startHub(t);
  await resolveCheckpoint(REPOSITORY);
  for (const [status, headers, message, remedy] of [
    [401, {}, SUGGESTION, 'hub-token'],
    [404, {}, SUGGESTION, 'select-model'],
    [503, { 'retry-after': '0' }, SUGGESTION, 'hub-unreachable'],
    [403, { 'x-error-code': 'GatedRepo' }, NO_SUGGESTION, 'hub-token'],
    [404, { 'x-error-code': 'RevisionNotFound' }, NO_SUGGESTION, 'select-model'],
  ] as const) {
    hub.intercept = (_, response) => response.writeHead(status, headers).end();
    for (const find of [resolveCheckpoint, planCheckpoint, hasChatTemplate])
      await assert.rejects(find('mock/tniy'), { name: 'InputError', message, remedy });
  }

  setEnvironment(t, { HF_HUB_OFFLINE: '1' });
  for (const id of ['mock/tin', 'mock tiny']) await assert.rejects(resolveCheckpoint(id), SUGGESTION);
  await assert.rejects(resolveCheckpoint('builtin:sum'), /Did you mean builtin:sums/);
  const checkConfig = () => {
    throw new InputError('Not of this family.');
  };
  await assert.rejects(resolveCheckpoint('mock/tin', { checkConfig }), { message: NO_SUGGESTION });
});

test('a model on the hub is downloaded although its name is a letter from a cached one', async (t) => {
  const hub = await startHub(t);
  await resolveCheckpoint(REPOSITORY);
  renameSync(repositoryFolder(REPOSITORY), repositoryFolder('mock/tiny2'));
  hub.intercept = ({ host }, response) =>
    host === 'storage' && response.writeHead(503, { 'retry-after': '0' }).end();
  await assert.rejects(resolveCheckpoint(REPOSITORY), { message: NO_SUGGESTION });
  hub.intercept = () => false;
  assert.ok((await resolveCheckpoint(REPOSITORY)).reader.path.startsWith(repositoryFolder(REPOSITORY)));
});
