// A one-node Slurm cluster of the test's own: its own key, sockets, state and configuration, in a scratch folder.
import { execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { hostname, networkInterfaces } from 'node:os';
import { join } from 'node:path';
import { eventually } from '../editor/support/eventually';
import { scratchFolder } from '../support/scratch';

const configuration = (folder: string, host: string) => `
ClusterName=test
SlurmctldHost=${host}(127.0.0.1)
SlurmUser=root
AuthInfo=socket=${folder}/munge.socket
StateSaveLocation=${folder}/state
SlurmdSpoolDir=${folder}/spool
SlurmctldPidFile=${folder}/slurmctld.pid
SlurmdPidFile=${folder}/slurmd.pid
SlurmctldLogFile=${folder}/slurmctld.log
SlurmdLogFile=${folder}/slurmd.log
MailProg=/bin/true
MpiDefault=none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
NodeName=${host} NodeAddr=127.0.0.1 CPUs=3
PartitionName=main Nodes=ALL Default=YES State=UP
`;

/** Only in a new network namespace, where its ports can meet nobody else's. */
export async function startCluster(t) {
  if (Object.keys(networkInterfaces()).length > 0) throw new Error('Run this through npm run test:slurm.');
  execFileSync('ip', ['link', 'set', 'lo', 'up']);
  // Slurm's address look-ups fail unless there is an address beside 127.0.0.1.
  execFileSync('ip', ['address', 'add', '127.0.0.2/8', 'dev', 'lo']);

  const folder = scratchFolder();
  chmodSync(folder, 0o755);
  const file = (name: string) => join(folder, name);
  for (const name of ['state', 'spool']) mkdirSync(file(name));
  writeFileSync(file('munge.key'), randomBytes(128), { mode: 0o600 });
  writeFileSync(file('slurm.conf'), configuration(folder, hostname().split('.')[0]));
  const env = { ...process.env, SLURM_CONF: file('slurm.conf') };
  const slurm = (command: string, ...args: string[]) =>
    execFileSync(command, args, { env, encoding: 'utf8', stdio: 'pipe' }).trim();

  const daemons = [];
  t.after(async () => {
    for (const daemon of daemons.reverse()) if (daemon.kill()) await once(daemon, 'exit');
  });
  const start = (command: string, ...args: string[]) =>
    daemons.push(spawn(command, args, { env, stdio: 'ignore' }));
  const own = ['socket', 'key-file', 'pid-file', 'log-file', 'seed-file'].map(
    (name) => `--${name}=${file(`munge.${name.replace('-file', '')}`)}`,
  );
  start('munged', '--foreground', ...own);
  await eventually(() => slurm('munge', '--no-input', `--socket=${file('munge.socket')}`));
  start('slurmctld', '-D');
  start('slurmd', '-D');
  await eventually(() => {
    if (slurm('sinfo', '--noheader', '--format=%T') === 'idle') return;
    const logs = ['slurmctld.log', 'slurmd.log'].map(file).filter(existsSync);
    throw new Error(`The node is not up.\n${logs.map((log) => readFileSync(log, 'utf8')).join('\n')}`);
  }, 60);
  return { env, slurm };
}
