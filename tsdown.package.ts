import { existsSync, readFileSync } from 'node:fs';
import { defineConfig } from 'tsdown';
import { sharedShapes } from './tsdown.spread.ts';

/** Builds one workspace package, from its own folder. Its manifest's `entries` name the files to emit. */
const { entries = { index: 'src/index.ts' }, exports } = JSON.parse(readFileSync('package.json', 'utf8'));

export default defineConfig({
  cwd: process.cwd(),
  entry: entries,
  copy: existsSync('prompts') ? 'prompts' : [],
  target: 'node20.19',
  fixedExtension: false,
  dts: exports !== undefined,
  deps: { neverBundle: [/^@tipring\//] },
  plugins: [sharedShapes],
  logLevel: 'warn',
});
