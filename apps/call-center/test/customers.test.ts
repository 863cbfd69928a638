import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ConfigSource } from '@tipring/service';
import { expect, onTestFinished, test, vi } from 'vitest';
import { scratchFolder } from '../../switch/test/command.ts';
import { firstConfig } from '../src/config/first.ts';
import { importCustomers } from '../src/manage/import-customers.ts';
import { Customers } from '../src/store/customers.ts';
import { openForWriting } from '../src/store/database.ts';

function installation() {
  const folder = scratchFolder();
  const source = new ConfigSource(join(folder, 'test.toml'));
  const dataDir = join(folder, 'call-center-data');
  const customers = new Customers(dataDir);
  writeFileSync(source.file, firstConfig());
  customers.put([]);
  const spy = vi.spyOn(console, 'log').mockImplementation(() => {});
  onTestFinished(() => spy.mockRestore());
  return {
    customers,
    load(csv: string): Promise<void> {
      writeFileSync(join(folder, 'sheet.csv'), csv);
      return importCustomers(join(folder, 'sheet.csv'), source);
    },
    /** As an earlier version, or another program, would. */
    execute: (sql: string) => openForWriting(join(dataDir, 'customers.db'), (db) => db.exec(sql)).close(),
  };
}

test.each([
  ['+44 (0)20 7946 0000', '+442079460000'],
  ['+44 020 7946 0000', '+442079460000'],
  ['0044 (0) 20 7946 0000', '+442079460000'],
  ['44 (0)20 7946 0000', '+442079460000'],
  ['(+44) 20 7946 0000', '+442079460000'],
  ['tel:+44-20-7946-0000', '+442079460000'],
  ['+49 (0)30 / 123456', '+4930123456'],
  // In Italy the zero is part of the number.
  ['+39 06 1234 5678', '+390612345678'],
  ['030/123456', '030123456'],
  ['(212) 555–0100', '2125550100'],
  ['1001', '1001'],
  ['pbx2', 'pbx2'],
])('%s is stored as %s, and blocks that caller', async (written, number) => {
  const { load, customers } = installation();
  await load(`number,blocked\n${written},yes`);
  expect(await customers.find(number)).toMatchObject({ number, isBlocked: true });
});

test.each([
  '5550100 / 5550101',
  '5550100/01',
  '555010 555011',
  '012345 / 012346',
  '+49 30 123456 654321',
  '5550100 5550101',
  '555-0100 555-0101',
  '5550100,5550101',
  '5550100;5550101',
  '1001\n1002',
  '030 123456 / 57',
  '+49 30 123456 / 57',
  '+1 212 555 0100 +1 212 555 0101',
  '+1 212 555 0100 0101',
  '2125550100x12',
  'Tel.5550100',
  '1-800-FLOWERS',
])('%j is refused with its line, and nothing is imported', async (written) => {
  const { load, customers } = installation();
  await expect(load(`number,blocked\n1001,yes\n"${written}",yes`)).rejects.toThrow(/sheet.csv:[34]: ".*" is no/s);
  expect(await customers.find('1001')).toBeUndefined();
});

test('a caller is found however the trunk writes an international number, and no other caller is', async () => {
  const { load, customers } = installation();
  await load('number,name\n+44 20 7946 0000,London\n12125550100,New York\n1001,Desk');
  const nameOf = async (number: string) => (await customers.find(number))?.name;
  for (const number of ['442079460000', '00442079460000', '+4402079460000', '+442079460000;cpc=ordinary'])
    expect(await nameOf(number)).toBe('London');
  expect(await nameOf('+12125550100')).toBe('New York');
  for (const number of ['+1001', '001001', '2079460000', '+442079460001']) expect(await nameOf(number)).toBeUndefined();
});

test('a row that was stored with the national zero blocks its caller, and an import corrects it', async () => {
  const { load, customers, execute } = installation();
  execute(`INSERT INTO customers (number, blocked) VALUES ('+4402079460000', 1)`);
  expect(await customers.find('+442079460000')).toMatchObject({ isBlocked: true });
  await load('number,name\n+44 (0)20 7946 0000,London');
  expect(await customers.find('+442079460000')).toMatchObject({
    number: '+442079460000',
    name: 'London',
    isBlocked: true,
  });
});

test('of two rows for one number, the one that blocks counts until an import lifts the block', async () => {
  const { load, customers, execute } = installation();
  execute(`INSERT INTO customers (number, blocked) VALUES ('+442079460000', 0), ('00442079460000', 1)`);
  expect(await customers.find('+442079460000')).toMatchObject({ isBlocked: true });
  await load('number,blocked\n+442079460000,no');
  expect(await customers.find('00442079460000')).toMatchObject({ isBlocked: false });
});

test('two spellings of one number may repeat each other in a sheet, and not contradict each other', async () => {
  const { load } = installation();
  const sheet = (blocked: string): string => `number,blocked\n+44 (0)20 7946 0000,yes\n442079460000,${blocked}`;
  await load(sheet('yes'));
  await expect(load(sheet('no'))).rejects.toThrow(':3: +442079460000 is on line 2 too');
});
