import type { ServerErrorCode } from '@tipring/media-client';

/** A request that cannot be carried out. Without a code, it takes that of its method's family. */
export class Refusal extends Error {
  readonly code: ServerErrorCode | undefined;

  constructor(message: string, code?: ServerErrorCode) {
    super(message);
    this.code = code;
  }
}

const FAMILIES: Readonly<Record<string, ServerErrorCode>> = {
  recording: 'RECORDING_ERROR',
  vad: 'VAD_ERROR',
  fax_detect: 'FAX_DETECT_ERROR',
  stats: 'STATS_ERROR',
};

export function familyCodeOf(method: string): ServerErrorCode {
  return FAMILIES[method.split('.', 1)[0] ?? ''] ?? 'ENDPOINT_ERROR';
}
