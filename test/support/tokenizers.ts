import assert from 'node:assert/strict';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tokensIn } from '../../src/decoding/prefix';
import { encodePrompt } from '../../src/decoding/prompt';
import { folderReader } from '../../src/model/checkpoint/folder-reader';
import { loadTokenizer } from '../../src/model/tokenizer/load';
import { familyFolder, readFixture } from './lens';
import { inputError, scratchFolder } from './scratch';

/** A copy of the tokenizer in `source`, with fields of its JSON files replaced and other files written whole. */
export function openChanged(source, changes: Record<string, object | string>, without = '.safetensors') {
  const folder = scratchFolder();
  const filter = (path) => !path.endsWith('.safetensors') && !path.endsWith(without);
  cpSync(source, folder, { recursive: true, dereference: true, filter });
  for (const [name, change] of Object.entries(changes)) {
    const path = join(folder, name);
    const merged = () => JSON.stringify({ ...JSON.parse(readFileSync(path, 'utf8')), ...(change as object) });
    writeFileSync(path, typeof change === 'string' ? change : merged());
  }
  return tokenizerIn(folder, 'changed');
}

/** The folder needs no weights. */
export function tokenizerIn(folder: string, id: string) {
  return loadTokenizer({ id, reader: folderReader({ id, folder, revision: '' }) });
}

/** The tokens of one user message in the chat template. */
export function chatTokens(tokenizer, text: string, chat = {}) {
  return tokensIn(encodePrompt(text, chat, tokenizer).segments);
}

/** A tiny tokenizer with one of the templates in test/fixtures/chat-templates. */
export function withFixtureTemplate(name: string) {
  const { family } = readFixture('chat-templates', 'expected.json').templates[name];
  const template = readFileSync(`test/fixtures/chat-templates/${name}.jinja`, 'utf8');
  return openChanged(familyFolder(family), { 'chat_template.jinja': template });
}

/** Checks every conversation that the oracle ran through the named template. Null ids mean that it raised. */
export function assertChatIds(tokenizer, name: string) {
  const { conversations, templates } = readFixture('chat-templates', 'expected.json');
  assert.ok(templates[name].cases.length > 0);
  for (const { conversation, ending, ids } of templates[name].cases) {
    const encode = () =>
      tokensIn(tokenizer.encodeChat(conversations[conversation], { ending }).segments).map(({ id }) => id);
    if (ids) assert.deepEqual(encode(), ids, `${conversation}, ${ending}`);
    else assert.throws(encode, inputError(/failed at turn/), `${conversation}, ${ending}`);
  }
}
