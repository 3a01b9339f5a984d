// `npm run test:slurm`, as root on Debian with slurmctld, slurmd, slurm-client, munge and iproute2 installed.
import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { eventually } from '../editor/support/eventually';
import { cli, sumRows, timeless, writeExperiment } from '../support/experiments';
import { startCluster } from './cluster';

const CHANGES = { strategies: ['sample', 'greedy', 'top-k:3+best-of:2'] };
/** A folder that a shell would make something else of. */
const ODD_NAME = `it's "$(touch pwned)" \`id\`;`;

test('on real Slurm', async (t) => {
  const { env, slurm } = await startCluster(t);
  const submit = (file, ...more) => cli(['experiment', file, '--slurm', '3', '--json', ...more], { env });
  const drained = () => eventually(() => assert.equal(slurm('squeue', '--noheader'), ''), 240);
  const states = (job) =>
    slurm('squeue', '--noheader', '--states=all', '--array', `--jobs=${job}`, '--format=%T').split('\n');

  await t.test('three shards and their merge give the results of a single run', async () => {
    const [sharded, single] = [ODD_NAME, 'single'].map((name) =>
      writeExperiment(CHANGES, { name, rows: sumRows(12) }),
    );
    const { stdout, stderr } = await submit(sharded.file, '--sbatch=--time=10');
    assert.equal(stderr, '');
    const { arrayJob, mergeJob, logs } = JSON.parse(stdout);
    assert.match(
      slurm('scontrol', 'show', 'job', mergeJob),
      new RegExp(`Dependency=afterok:${arrayJob}_\\*[^]*TimeLimit=00:10:00`),
    );
    await drained();

    const said = readdirSync(logs)
      .filter((name) => name.endsWith('.log'))
      .sort()
      .map((name) => readFileSync(join(logs, name), 'utf8'));
    assert.deepEqual([...states(arrayJob), ...states(mergeJob)], Array(4).fill('COMPLETED'), said.join('\n'));
    assert.deepEqual(
      said.flatMap((text) => text.match(/\d\/3(?= has its [1-9])/) ?? []),
      ['1/3', '2/3', '3/3'],
    );
    assert.equal((await cli(['experiment', single.file])).code, 0);
    assert.deepEqual(timeless(sharded.results()), timeless(single.results()));
    assert.deepEqual(
      [logs, process.cwd()].filter((folder) => existsSync(join(folder, 'pwned'))),
      [],
    );
  });

  await t.test('a failed shard cancels the merge, so that no partial results appear', async () => {
    const { file, output, folder } = writeExperiment(CHANGES);
    const { arrayJob, mergeJob, logs } = JSON.parse((await submit(file, '--sbatch=--hold')).stdout);
    writeFileSync(join(folder, 'sums.jsonl'), '');
    slurm('scontrol', 'release', `${arrayJob},${mergeJob}`);
    await drained();
    assert.deepEqual([...states(arrayJob), ...states(mergeJob)], ['FAILED', 'FAILED', 'FAILED', 'CANCELLED']);
    assert.match(readFileSync(join(logs, `shard-${arrayJob}-2.log`), 'utf8'), /sums\.jsonl has no rows/);
    assert.equal(existsSync(output), false);
  });

  await t.test("a folder that Slurm would misread, and Slurm's own refusal, are one line", async () => {
    assert.match(
      (await submit(writeExperiment({}, { name: '100%j' }).file)).stderr,
      /^decode-lens: Slurm cannot keep logs in .*\n$/,
    );
    const { code, stderr } = await submit(writeExperiment().file, '--sbatch=--partition=none');
    assert.equal(code, 2);
    assert.match(stderr, /^decode-lens: Slurm refused the job \(.*nvalid partition.*\n$/);
  });
});
