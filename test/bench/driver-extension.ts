// An extension that runs the commands which a benchmark sends it, one JSON line each, and answers in the same way.
import { connect } from 'node:net';
import { createInterface } from 'node:readline';
import * as vscode from 'vscode';

export function activate(): void {
  const socket = connect(process.env.BENCH_DRIVER);
  const answer = (value) => socket.write(`${JSON.stringify(value)}\n`);
  answer({ pid: process.pid });
  createInterface({ input: socket }).on('line', (line) => {
    const { command, args } = JSON.parse(line);
    vscode.commands.executeCommand(`decodeLens.${command}`, args).then(
      // A whole trace would take the cores while the window is still drawing it.
      (result) => answer({ runs: result?.runs?.map((run) => ({ ...run, tokens: run.tokens.length })) }),
      (error) => answer({ error: error.message }),
    );
  });
}
