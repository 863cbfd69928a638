import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { realClock } from '../src/real/clock.ts';

beforeEach(() => vi.useFakeTimers());
afterEach(() => {
  vi.runAllTimers();
  vi.useRealTimers();
});

test.each([
  [20, 0],
  [255, 0],
  [500, 16],
  [32_000, 128],
  [2 ** 32, 128],
])('a timer of %i ms is never early, and at most %i ms late', (delayMs, slackMs) => {
  vi.advanceTimersByTime(7);
  const dueMs = realClock.now() + delayMs;
  const lateness: number[] = [];
  realClock.setTimer(delayMs, () => lateness.push(realClock.now() - dueMs));
  vi.runAllTimers();
  expect(lateness).toHaveLength(1);
  expect(lateness[0]).toBeGreaterThanOrEqual(0);
  expect(lateness[0]).toBeLessThanOrEqual(slackMs);
});

test('of timers that are due together, one may cancel another or throw, and the rest still fire', () => {
  const fired: string[] = [];
  realClock.setTimer(1000, () => second.cancel());
  const second = realClock.setTimer(1000, () => fired.push('second'));
  realClock.setTimer(1000, () => expect.fail('thrown'));
  realClock.setTimer(1000, () => fired.push('last'));
  expect(() => vi.runAllTimers()).toThrow('thrown');
  vi.runAllTimers();
  expect(fired).toEqual(['last']);
});

test('a distant timer that is cancelled leaves nothing behind', () => {
  realClock.setTimer(3_600_000, () => expect.fail()).cancel();
  expect(vi.getTimerCount()).toBe(0);
});

test('timers that are due together let other work in between them, once they have taken a while', () => {
  const now = performance.now();
  const order: string[] = [];
  const slowly = (name: string) => () => {
    order.push(name);
    setImmediate(() => order.push('other work'));
    vi.spyOn(performance, 'now').mockReturnValue(now + 2000 + order.length);
  };
  realClock.setTimer(1000, slowly('first'));
  realClock.setTimer(1000, slowly('second'));
  vi.runAllTimers();
  vi.restoreAllMocks();
  expect(order).toEqual(['first', 'other work', 'second', 'other work']);
});
