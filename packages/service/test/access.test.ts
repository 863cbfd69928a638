import { expect, test } from 'vitest';
import { hasBearer, isOwnHost, isSameOrigin } from '../src/http/access.ts';

test('only the whole token, as a bearer, is taken', () => {
  const given = [
    'Bearer abc',
    'bearer  abc',
    'Bearer ab',
    'Bearer abcd',
    'Bearer abc x',
    'Basic abc',
    'abc',
    undefined,
  ];
  expect(given.filter((authorization) => hasBearer({ authorization }, 'abc'))).toEqual(given.slice(0, 2));
  expect(hasBearer({ authorization: 'Bearer ' }, '')).toBe(false);
});

test.each([
  [{}, true],
  [{ origin: 'http://pbx.example:8080' }, true],
  [{ origin: 'https://proxy.example', 'sec-fetch-site': 'same-origin' }, true],
  [{ origin: 'http://pbx.example:8081' }, false],
  [{ origin: 'null' }, false],
  [{ 'sec-fetch-site': 'same-site' }, false],
])('a request with %j is of our origin: %s', (headers, expected) => {
  expect(isSameOrigin({ host: 'pbx.example:8080', ...headers })).toBe(expected);
});

test('a Host is ours only if no stranger could point it here', () => {
  const ours = ['127.0.0.1:80', '[::1]:8080', 'LOCALHOST', 'pbx.example:1'];
  const others = ['127.0.0.1.evil.example', 'localhost.example', 'a:b:c', '', undefined];
  expect([...ours, ...others].filter((host) => isOwnHost({ host }, ['PBX.example']))).toEqual(ours);
});
