// Files and environment variables that last for one test.
import assert from 'node:assert/strict';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const folders: string[] = [];
process.on('exit', () => folders.forEach((folder) => rmSync(folder, { recursive: true, force: true })));

export function scratchFolder(): string {
  folders.push(mkdtempSync(join(tmpdir(), 'decode-lens-')));
  return folders.at(-1)!;
}

export function scratchFile(name: string, contents: string | Uint8Array): string {
  const path = join(scratchFolder(), name);
  writeFileSync(path, contents);
  return path;
}

const environment = { ...process.env };

/** Undefined unsets a variable. */
export function setEnvironment(t, variables: Record<string, string | undefined>): void {
  const assign = (name, value) =>
    value === undefined ? delete process.env[name] : (process.env[name] = value);
  for (const [name, value] of Object.entries(variables)) {
    t.after(() => assign(name, environment[name]));
    assign(name, value);
  }
}

/** For assert.throws and assert.rejects: an InputError of one line. */
export function inputError(message: RegExp, remedy?: string) {
  return (error) => {
    assert.equal(error.name, 'InputError', error.stack);
    assert.match(error.message, message);
    assert.doesNotMatch(error.message, /[\r\n]/);
    if (remedy) assert.equal(error.remedy, remedy);
    return true;
  };
}
