// The entry point that VS Code calls, on the desktop and in code-server alike.
import { join } from 'node:path';
import Mocha from 'mocha';

export function run(): Promise<void> {
  const mocha = new Mocha({
    timeout: 60_000,
    slow: 5000,
    color: false,
    failZero: true,
    grep: process.env.MOCHA_GREP,
  });
  mocha.addFile(join(__dirname, 'suite.js'));
  return new Promise((resolve, reject) => {
    mocha.run((failures) => (failures > 0 ? reject(new Error(`${failures} tests failed.`)) : resolve()));
  });
}
