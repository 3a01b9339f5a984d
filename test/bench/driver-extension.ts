// An extension that runs the commands which a benchmark sends it, one JSON line each, and answers in the same way.
// A line without a command asks for the size of the extension host's heap.
import { connect } from 'node:net';
import { createInterface } from 'node:readline';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import * as vscode from 'vscode';

function liveHeap(): number {
  setFlagsFromString('--expose-gc');
  runInNewContext('gc')();
  return process.memoryUsage().heapUsed;
}

export function activate(): void {
  const socket = connect(process.env.BENCH_DRIVER);
  const answer = (value) => socket.write(`${JSON.stringify(value)}\n`);
  answer({ pid: process.pid });
  createInterface({ input: socket }).on('line', (line) => {
    const { command, args } = JSON.parse(line);
    if (command === undefined) return void answer({ heap: liveHeap() });
    vscode.commands.executeCommand(`decodeLens.${command}`, args).then(
      // A whole trace would take the cores while the window is still drawing it.
      (result) => answer({ runs: result?.runs?.map((run) => ({ ...run, tokens: run.tokens.length })) }),
      (error) => answer({ error: error.message }),
    );
  });
}
