import { expect, test } from 'vitest';
import { longestGapMs } from '../src/blocking/gap.ts';
import { findHighestRung } from '../src/calls/rate.ts';
import { formatReport, spread } from '../src/report.ts';

test('a table gives the median with its range, and the verdict', () => {
  const rows = [
    { Name: 'odd', Time: spread([10, 2, 1300.4]) },
    { Name: 'even', Time: spread([1, 2.5]) },
  ];
  expect(formatReport({ title: 'Title', rows, target: { text: 'too slow.', isMet: false } }).split('\n')).toEqual([
    'Title',
    '',
    '| Name | Time            |',
    '| ---- | --------------- |',
    '| odd  | 10 (2 to 1300)  |',
    '| even | 1.75 (1 to 2.5) |',
    '',
    'MISSED: too slow.',
  ]);
});

test('audio that stops, or never starts, is a gap', () => {
  expect(longestGapMs([-500, 10, 30, 75, 95], 0, 100)).toBe(45);
  expect(longestGapMs([10, 30], 0, 100)).toBe(70);
  expect(longestGapMs([], 0, 100)).toBe(100);
});

test.each([
  [2, 5, [2, 3, 4, 5, 6]],
  [7, 5, [7, 6, 5]],
  [8, 9, [8, 9]],
  [1, -1, [1, 0]],
])('the search for a rate that begins at rung %i finds rung %i', async (first, highest, expected) => {
  const tried = [];
  const holds = async (rung) => {
    tried.push(rung);
    return rung <= highest;
  };
  expect([await findHighestRung(first, 10, holds), tried]).toEqual([highest, expected]);
});
