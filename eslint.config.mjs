import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';

/**
 * Which folders of `src` each part may import, and which platform modules. `types` are folders whose
 * types it may name: those imports vanish from the bundle. See docs/architecture.md.
 */
const parts = {
  'src/trace': { uses: [] },
  'src/metrics': { uses: ['trace'] },
  'src/decoding': { uses: ['trace', 'metrics'] },
  'src/report': { uses: ['trace', 'metrics'] },
  'src/panel': { uses: ['trace', 'metrics', 'decoding', 'report'] },
  'src/files': { uses: ['trace'], platform: ['node:*'] },
  'src/model': { uses: ['trace', 'decoding', 'files'], platform: ['node:*', 'onnxruntime-node'] },
  'src/grading': { uses: ['trace', 'metrics'], platform: ['node:*'] },
  'src/experiment': {
    uses: ['trace', 'metrics', 'decoding', 'report', 'files', 'model', 'grading'],
    platform: ['node:*'],
  },
  'src/training': { uses: ['trace', 'metrics', 'decoding', 'files', 'model'], platform: ['node:*'] },
  'src/engine': {
    uses: ['trace', 'metrics', 'decoding', 'report', 'files', 'model', 'grading', 'experiment', 'training'],
    platform: ['node:*'],
  },
  'src/cli': {
    uses: ['trace', 'metrics', 'decoding', 'report', 'files', 'engine', 'grading', 'experiment'],
    types: ['model'],
    platform: ['node:*'],
  },
  'src/extension': {
    uses: ['trace', 'metrics', 'decoding', 'report', 'files', 'panel', 'engine'],
    types: ['model', 'experiment'],
    platform: ['node:*', 'vscode'],
  },
  webview: { uses: ['trace', 'metrics', 'decoding', 'report', 'panel'] },
};
const folders = Object.keys(parts).map((part) => part.replace('src/', ''));

const importDirections = Object.entries(parts).map(([part, { uses, types = [], platform = [] }]) => ({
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
              allowTypeImports: types.includes(folder),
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
