import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { test } from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { decodeText } from '../../../src/files/encoding';
import { withLock } from '../../../src/files/lock';
import { writeAtomically } from '../../../src/files/write';
import { holdFiles } from '../../support/scanner';
import { inputError, scratchFile } from '../../support/scratch';

test('any text comes back from UTF-8, and from UTF-16 with a mark', () => {
  const property = fc.property(fc.string({ unit: 'grapheme' }), (rest) => {
    const text = `a${rest}`;
    const wide = Buffer.from(`\ufeff${text}`, 'utf16le');
    for (const bytes of [Buffer.from(text), wide, Buffer.from(wide).swap16()])
      assert.equal(decodeText(bytes), text);
  });
  fc.assert(property, { seed: 1 });
});

test("Windows-1252's own signs are read", () => {
  assert.equal(decodeText(Buffer.from('5 \x80 \x96 c\x9cur, it\x92s', 'latin1')), '5 € – cœur, it’s');
});

test('any bytes are read with nothing replaced, or are refused', () => {
  const property = fc.property(fc.uint8Array(), (bytes) => {
    try {
      assert.doesNotMatch(decodeText(bytes), /[\0\ufffd]/);
    } catch (error) {
      inputError(/./)(error);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test('a write that fails leaves the old file and nothing else', async () => {
  const path = scratchFile('a.json', 'old');
  function* filling() {
    yield 'half';
    throw Object.assign(new Error('no space'), { code: 'ENOSPC' });
  }
  await assert.rejects(writeAtomically(path, filling()), inputError(/disk is full/));
  assert.deepEqual([readFileSync(path, 'utf8'), readdirSync(dirname(path))], ['old', ['a.json']]);
});

test('a lock has one holder at a time, and waiting for it can be stopped', async () => {
  const path = scratchFile('a', '');
  let holders = 0;
  const hold = async () => {
    const seen = ++holders;
    await assert.rejects(withLock(path, assert.fail, { signal: AbortSignal.timeout(20) }), {
      name: 'TimeoutError',
    });
    await nextTurn();
    holders--;
    return seen;
  };
  assert.deepEqual(await Promise.all([1, 2, 3].map(() => withLock(path, hold))), [1, 1, 1]);
  assert.deepEqual(readdirSync(dirname(path)), ['a']);
});

for (const code of ['EPERM', 'EBUSY', 'EACCES']) {
  test(`a write under a lock outlasts a passing ${code}`, async (t) => {
    const path = scratchFile('a.txt', 'old');
    const refusals = holdFiles(t, code, 3);
    await withLock(path, () => writeAtomically(path, 'new'));
    assert.deepEqual([readFileSync(path, 'utf8'), readdirSync(dirname(path))], ['new', ['a.txt']]);
    assert.deepEqual([...refusals.values()], [3, 3]);
  });
}

test('a rename that stays refused ends in a message, and keeps the old file', async (t) => {
  const path = scratchFile('a.txt', 'old');
  let now = 0;
  t.mock.method(performance, 'now', () => (now += 2000));
  holdFiles(t, 'EBUSY', Infinity, ['rename']);
  await assert.rejects(writeAtomically(path, 'new'), inputError(/another program has it open/));
  assert.deepEqual([readFileSync(path, 'utf8'), readdirSync(dirname(path))], ['old', ['a.txt']]);
});

test('a rename that fails for another reason is not tried again', async (t) => {
  holdFiles(t, 'ENOSPC', 1, ['rename']);
  await assert.rejects(writeAtomically(scratchFile('a.txt', ''), 'new'), inputError(/disk is full/));
});
