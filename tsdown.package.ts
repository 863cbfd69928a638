import { existsSync, readFileSync } from 'node:fs';
import { defineConfig } from 'tsdown';
import { shared } from './tsdown.shared.ts';

/** Builds one workspace package, from its own folder. Its manifest's `entries` name the files to emit. */
const { entries = { index: 'src/index.ts' }, exports } = JSON.parse(readFileSync('package.json', 'utf8'));

export default defineConfig({
  ...shared,
  cwd: process.cwd(),
  entry: entries,
  copy: existsSync('prompts') ? 'prompts' : [],
  dts: exports !== undefined,
  deps: { ...shared.deps, neverBundle: [/^@tipring\//] },
});
