// Installs the locked dependencies unless they are already there. Plain JavaScript: it runs before they exist.
import { execSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';

const packagesOf = (lockfile) => JSON.parse(readFileSync(lockfile, 'utf8')).packages;

function isCurrent() {
  if (!existsSync('node_modules/.package-lock.json')) return false;
  const installed = packagesOf('node_modules/.package-lock.json');
  return Object.entries(packagesOf('package-lock.json')).every(
    ([path, { version, optional }]) => path === '' || optional || installed[path]?.version === version,
  );
}

if (!isCurrent()) {
  console.error('Installing dependencies…');
  execSync('npm ci --no-audit --no-fund', { stdio: ['ignore', 2, 2] });
}
