// The folder that `save_to_disk` of the `datasets` library writes: Arrow streams, and a list of them.
import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import { InputError } from '../../common/errors';
import { isRecord } from '../../common/json';
import { readJsonObject } from '../../files/json';
import { readBytes } from '../../files/text';
import { listNames } from './columns';
import { MAX_DATA_SET_BYTES, sizeCounter } from './limits';

/** The streams in the order of their rows. Undefined if the path is no such folder. */
export async function readSavedFolder(path: string): Promise<Buffer[] | undefined> {
  const [index, state] = ['dataset_dict.json', 'state.json'].map((name) => join(path, name));
  if (existsSync(index)) {
    const { splits } = await readJsonObject(index);
    const names = listNames(Array.isArray(splits) ? splits.map(String) : []);
    throw new InputError(`${path} holds a folder for each split. Name one of them: ${names}.`);
  }
  if (!existsSync(state)) return undefined;
  const { _data_files: files } = await readJsonObject(state);
  if (!Array.isArray(files) || !files.every(isRecord)) return undefined;
  const count = sizeCounter(path);
  const streams = [];
  for (const { filename } of files) {
    const stream = await readBytes(join(path, basename(String(filename))), MAX_DATA_SET_BYTES);
    count(stream.length);
    streams.push(stream);
  }
  return streams;
}
