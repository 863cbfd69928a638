import type { UserConfig } from 'tsdown';
import { bundledLicences } from './tsdown.licences.ts';
import { sharedShapes } from './tsdown.spread.ts';
import { privateZod } from './tsdown.zod.ts';

/** Common to the root's build and each workspace package's, so that the benchmarks run the code that users get. */
export const shared = {
  target: 'node20.19',
  fixedExtension: false,
  // All else stays a dependency, which users can update without us. Zod is 95 modules, and slow for Node to load.
  deps: { onlyBundle: ['zod', 'fastify-type-provider-zod', '@fastify/error'] },
  // Each thread would read them at every start. The types keep theirs.
  outputOptions: { comments: { jsdoc: false } },
  plugins: [sharedShapes, privateZod, bundledLicences],
  logLevel: 'warn',
} satisfies UserConfig;
