import { dirname, resolve } from 'node:path';
import { Failure } from '../failure.ts';

export type KeyPath = readonly PropertyKey[];

/** A flag that stands in for one key. */
export interface Override {
  readonly flag: string;
  readonly key: string;
  readonly value: unknown;
}

/** Where a configuration came from, by which its errors are worded and its paths are found. */
export class ConfigSource {
  readonly file: string;
  readonly overrides: readonly Override[];

  constructor(file: string, overrides: readonly Override[] = []) {
    this.file = file;
    this.overrides = overrides;
  }

  /** From the file's own folder, wherever the command was started. */
  resolve(path: string): string {
    return resolve(dirname(this.file), path);
  }

  /** `routes[2].to` is in the second `[[routes]]`, since whoever reads this counts them by eye. */
  failure(path: KeyPath, problem: string, exitCode?: number): Failure {
    const key = path
      .filter((step, index) => typeof step !== 'number' || index === 1)
      .map((step) => (typeof step === 'number' ? `[${step + 1}]` : `.${String(step)}`))
      .join('')
      .slice(1);
    const flag = this.overrides.find((override) => override.key === key)?.flag;
    return new Failure(`${flag ?? `${this.file}: ${key}`}: ${problem}`, exitCode);
  }
}
