// Compares our token ids with llama.cpp's, for any GGUF files and one text. It exits with 1 if they differ.
//
//   npx tsx test/reference/gguf-token-ids.ts LLAMA_TOKENIZE TEXT_FILE GGUF_FILE...
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { readGguf } from '../../src/model/gguf/header';
import { ggufTokenizer } from '../../src/model/gguf/tokenizer';
import { loadTokenizer } from '../../src/model/tokenizer/load';

async function compare(program: string, textFile: string, path: string): Promise<void> {
  const { metadata } = await readGguf(path);
  const reader = { readTokenizer: async () => ggufTokenizer(metadata, path) } as never;
  const tokenizer = await loadTokenizer({ id: path, reader });
  const ours = tokenizer.encode(readFileSync(textFile, 'utf8')).map(({ id }) => id);
  const flags = ['-m', path, '-f', textFile, '--ids', '--no-escape', '--log-disable'];
  const theirs: number[] = JSON.parse(execFileSync(program, flags, { encoding: 'utf8', maxBuffer: 1 << 28 }));
  const at = [...theirs, undefined].findIndex((id, index) => id !== ours[index]);
  const near = (ids: number[]) => JSON.stringify(ids.slice(Math.max(0, at - 3), at + 5).map(tokenizer.label));
  const verdict =
    at < 0 ? `all ${theirs.length} ids equal` : `at ${at}, ${near(ours)} is not ${near(theirs)}`;
  console.log(`${basename(path)}: ${verdict}`);
  if (at >= 0) process.exitCode = 1;
}

async function main([program, textFile, ...paths]: string[]): Promise<void> {
  for (const path of paths) await compare(program, textFile, path);
}

void main(process.argv.slice(2));
