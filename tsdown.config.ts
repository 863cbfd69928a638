import { defineConfig, type Rolldown } from 'tsdown';
import { shared } from './tsdown.shared.ts';

/** The bundled types would export a class as a value even where only its type is exported, and so promise too much. */
const typeOnlyExports: Rolldown.Plugin = {
  name: 'type-only-exports',
  generateBundle(_, bundle) {
    for (const [name, types] of Object.entries(bundle)) {
      const code = bundle[name.replace(/\.d\.ts$/, '.js')];
      if (code === types || code?.type !== 'chunk' || types.type !== 'chunk') continue;
      const mark = (entry: string) =>
        code.exports.includes(entry.split(' ').at(-1) ?? '') ? entry : `type ${entry.replace(/^type /, '')}`;
      types.code = types.code.replace(/(?<=^export \{ ).+(?= \};$)/m, (list) => list.split(', ').map(mark).join(', '));
    }
  },
};

/** Builds `tipring`, the package that users install: the workspace's code in one, its dependencies left outside. */
export default defineConfig({
  ...shared,
  entry: {
    index: 'packages/session-core/src/public.ts',
    sip: 'packages/sip-core/src/public.ts',
    dialog: 'packages/dialog-core/src/public.ts',
    rtp: 'packages/rtp-core/src/public.ts',
    media: 'packages/media-core/src/public.ts',
    'media-client': 'packages/media-client/src/index.ts',
    engine: 'packages/call-engine/src/index.ts',
    testing: 'packages/testing/src/index.ts',
    'media-worker': 'packages/media-core/src/worker/main.ts',
    'record-worker': 'packages/call-engine/src/record/sqlite/worker.ts',
    tipring: 'apps/switch/src/main.ts',
    'tipring-media': 'apps/media-server/src/main.ts',
    'tipring-call-center': 'apps/call-center/src/main.ts',
  },
  copy: 'apps/call-center/prompts',
  dts: true,
  plugins: [typeOnlyExports, ...shared.plugins],
});
