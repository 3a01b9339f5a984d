// Has Python's huggingface_hub fill a cache from the mock hub, and records it in test/fixtures/hub-cache.json.
// Then checks that it opens, offline, a cache that we filled. Run: PYTHON=python npx tsx test/reference/hub-cache.ts
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { promisify } from 'node:util';
import { resolveCheckpoint } from '../../src/model/checkpoint/resolve';
import { REPOSITORY, startHub } from '../support/mock-hub';

const python = async (code, env = {}) =>
  (
    await promisify(execFile)(process.env.PYTHON ?? 'python', ['-c', code], {
      env: { ...process.env, ...env },
    })
  ).stdout;

const DESCRIBE = `
import json, os
from pathlib import Path
from huggingface_hub import hf_hub_download
names = ["config.json", "generation_config.json", "tokenizer_config.json", "tokenizer.json", "model.safetensors"]
root = [Path(hf_hub_download("${REPOSITORY}", name)).parents[2] for name in names][0]
def describe(path):
    if path.is_symlink(): return {"link": os.readlink(path)}
    return {"text": path.read_text()} if path.parent.name == "refs" else None
print(json.dumps({str(path.relative_to(root)): describe(path) for path in sorted(root.rglob("*")) if not path.is_dir()}, indent=2))`;

const OPEN = `
from huggingface_hub import scan_cache_dir, snapshot_download
assert not scan_cache_dir().warnings
print(snapshot_download("${REPOSITORY}"))`;

test("record huggingface_hub's cache", async (t) => {
  await startHub(t);
  writeFileSync('test/fixtures/hub-cache.json', await python(DESCRIBE));
});

test('huggingface_hub opens ours', async (t) => {
  await startHub(t);
  const folder = (await resolveCheckpoint(REPOSITORY)).reader.path;
  assert.equal((await python(OPEN, { HF_HUB_OFFLINE: '1' })).trim(), folder);
});
