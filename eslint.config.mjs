import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';

/**
 * Which folders of `src` each part may import, and which platform modules. See docs/architecture.md.
 */
const BROWSER_SAFE = ['common', 'formats', 'trace', 'metrics'];
const parts = {
  'src/common': { uses: [] },
  'src/formats': { uses: ['common'] },
  'src/trace': { uses: ['common', 'formats'] },
  'src/metrics': { uses: BROWSER_SAFE },
  'src/decoding': { uses: BROWSER_SAFE },
  'src/causes': { uses: [...BROWSER_SAFE, 'decoding'] },
  'src/report': { uses: BROWSER_SAFE },
  'src/panel': { uses: [...BROWSER_SAFE, 'decoding', 'causes', 'report'] },
  'src/files': { uses: ['common', 'formats'], platform: ['node:*'] },
  'src/model': { uses: ['common', 'formats', 'decoding', 'files'], platform: ['node:*', 'onnxruntime-node'] },
  'src/evaluation': { uses: [...BROWSER_SAFE, 'decoding', 'files', 'model'], platform: ['node:*'] },
  'src/experiment': { uses: [...BROWSER_SAFE, 'decoding', 'files', 'evaluation'], platform: ['node:*'] },
  'src/training': {
    uses: [...BROWSER_SAFE, 'decoding', 'files', 'model'],
    platform: ['node:*'],
  },
  'src/engine': {
    uses: [
      ...BROWSER_SAFE,
      'decoding',
      'causes',
      'report',
      'files',
      'model',
      'evaluation',
      'experiment',
      'training',
    ],
    platform: ['node:*'],
  },
  'src/api': {
    uses: [...BROWSER_SAFE, 'causes', 'report', 'files', 'evaluation', 'engine'],
    platform: ['node:*'],
  },
  'src/cli': {
    uses: [
      ...BROWSER_SAFE,
      'decoding',
      'causes',
      'report',
      'files',
      'evaluation',
      'experiment',
      'engine',
      'api',
    ],
    platform: ['node:*'],
  },
  'src/extension': {
    uses: [...BROWSER_SAFE, 'decoding', 'causes', 'report', 'files', 'panel', 'engine'],
    platform: ['node:*', 'vscode'],
  },
  webview: { uses: [...BROWSER_SAFE, 'decoding', 'causes', 'report', 'panel'] },
};
const folders = Object.keys(parts).map((part) => part.replace('src/', ''));

const importDirections = Object.entries(parts).map(([part, { uses, platform = [] }]) => ({
  files: [`${part}/**/*.{ts,tsx}`],
  rules: {
    '@typescript-eslint/no-restricted-imports': [
      'error',
      {
        patterns: [
          ...folders
            .filter((folder) => !part.endsWith(folder) && !uses.includes(folder))
            .map((folder) => ({
              regex: `^(\\.\\./)+(src/)?${folder}/`,
              message: `${part} must not depend on ${folder}.`,
            })),
          ...['node:*', 'onnxruntime-node', 'vscode']
            .filter((name) => !platform.includes(name))
            .map((name) => ({
              regex: `^${name.replace('*', '.*')}$`,
              message: `${part} must not import ${name}.`,
            })),
        ],
      },
    ],
  },
}));

export default defineConfig(
  globalIgnores(['dist', 'out', '.vscode-test', '.venv']),
  js.configs.recommended,
  ts.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['{src,webview,scripts}/**/*.{ts,tsx}'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/switch-exhaustiveness-check': [
        'error',
        { considerDefaultExhaustiveForUnions: true },
      ],
      eqeqeq: 'error',
    },
  },
  importDirections,
);
