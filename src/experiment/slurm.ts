// Hands an experiment to the user's Slurm cluster: an array of shards, then a merge that waits for them.
import { execFile } from 'node:child_process';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { InputError, messageOf } from '../common/errors';
import { codeOf, explainFault } from '../files/faults';
import { writeAtomically } from '../files/write';

export interface Submission {
  /** The program and arguments that run the whole experiment. */
  command: readonly string[];
  /** Where the command runs. */
  workingFolder: string;
  /** For the job scripts and their logs. The nodes must see it. */
  folder: string;
  shards: number;
  /** Passed to sbatch as they are, such as --partition=gpu. */
  options: readonly string[];
}

export interface Submitted {
  arrayJob: string;
  mergeJob: string;
  logs: string;
}

/** Nothing is special between single quotes, so any text stays one word. */
function shellWord(text: string): string {
  return `'${text.replaceAll("'", `'\\''`)}'`;
}

/** No #SBATCH line holds a user's text: those lines have no quoting that can be trusted. */
export function jobScripts({ command, workingFolder, shards }: Submission): { shard: string; merge: string } {
  const script = (ending: string): string =>
    `#!/bin/sh\ncd ${shellWord(workingFolder)} || exit\nexec ${command.map(shellWord).join(' ')} ${ending}\n`;
  return { shard: script(`--shard "$SLURM_ARRAY_TASK_ID/${shards}"`), merge: script('--merge') };
}

export async function submit(submission: Submission): Promise<Submitted> {
  const { folder, shards, options } = submission;
  // Slurm reads both as a pattern anywhere in a log's path, and escaping them does not hold in every release.
  if (/[%\\]/.test(folder))
    throw new InputError(
      `Slurm cannot keep logs in ${folder}, which has a % or a backslash. Choose another place with -o.`,
    );
  await mkdir(folder, { recursive: true }).catch((error: unknown) => {
    throw explainFault(error, 'write', folder);
  });
  const scripts = jobScripts(submission);
  const sbatch = async (name: keyof typeof scripts, log: string, own: string[]): Promise<string> => {
    await writeAtomically(join(folder, `${name}.sh`), scripts[name]);
    const defaults = [`--job-name=decode-lens-${name}`, `--output=${log}`];
    return submitOne([...defaults, ...options, ...own, '--parsable', `${name}.sh`], folder);
  };
  const arrayJob = await sbatch('shard', 'shard-%A-%a.log', [`--array=1-${shards}`]);
  const waiting = [`--dependency=afterok:${arrayJob}`, '--kill-on-invalid-dep=yes'];
  const mergeJob = await sbatch('merge', 'merge-%j.log', waiting).catch((error: unknown) => {
    throw new InputError(
      `${messageOf(error)} The shards are queued as job ${arrayJob}: when they end, run --merge.`,
    );
  });
  return { arrayJob, mergeJob, logs: folder };
}

async function submitOne(args: string[], cwd: string): Promise<string> {
  const { stdout } = await promisify(execFile)('sbatch', args, { cwd }).catch((error: unknown) => {
    if (codeOf(error) === 'ENOENT')
      throw new InputError("There is no sbatch here. Run this on your cluster's login node, or use --shard.");
    const cause = (error as { stderr?: string }).stderr?.trim() || messageOf(error);
    throw new InputError(
      `Slurm refused the job (${cause.replace(/\s+/g, ' ')}). Give it what it asks with --sbatch.`,
    );
  });
  const id = /^(\d+)(;.*)?$/m.exec(stdout)?.[1];
  if (id === undefined) throw new InputError('sbatch named no job. Check the options given with --sbatch.');
  return id;
}
