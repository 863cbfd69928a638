/**
 * Where the stack reports events and errors that it cannot return to a caller. A pino logger fits, and so does
 * `console`.
 */
export interface Logger {
  debug(fields: object, message: string): void;
  info(fields: object, message: string): void;
  warn(fields: object, message: string): void;
  error(fields: object, message: string): void;
}

/** For a program that gives no logger. Errors go to standard error, so that none passes unseen; the rest is dropped. */
export const defaultLogger: Logger = {
  debug() {},
  info() {},
  warn() {},
  error: (fields, message) => console.error('Tipring: %s', message, fields),
};
