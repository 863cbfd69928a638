import { SessionManager } from '@tipring/session-core';
import { type Phone, type PhoneCall, type PhoneOptions, simulate } from '@tipring/testing';
import { expect } from 'vitest';
import { MemoryStore } from '../../../testing/src/memory-store.ts';
import { Process } from '../../../testing/src/process.ts';
import { CallCenter, type CallCenterOptions, type EndedWait, type HandledCall } from '../../src/index.ts';
import { EmbeddedQueueStore } from '../../src/queue/share/embedded-store.ts';
import type { Peers } from '../../src/queue/share/peers.ts';
import { queue } from './floor.ts';

export interface Node {
  readonly id: string;
  readonly address: string;
  readonly center: CallCenter;
  readonly manager: SessionManager;
  /** From the store. */
  isCutOff: boolean;
  /** Kills it. Two seconds later the others know, and `heir` has its calls. */
  die(heir?: Node): Promise<void>;
}

const LEASE_MS = 2000;

/**
 * Call centers that share a store, in virtual time. The embedded store stands in for Redis, `delayMs` away in each
 * direction, and a phone registers with every node.
 */
export async function nodes(count: number, options: CallCenterOptions = {}, { seed = 1, delayMs = () => 2 } = {}) {
  const world = await simulate({ network: { seed } });
  const waits: EndedWait[] = [];
  const handled: HandledCall[] = [];
  const live = new Map<string, { answer?: (question: never) => Promise<unknown>; onDeath?: () => void }>();
  const watchers = new Set<() => void>();
  const tell = (): void => {
    for (const watcher of watchers) watcher();
  };
  let store: EmbeddedQueueStore;
  const emptyStore = (): void => {
    store = new EmbeddedQueueStore();
    store.watch(tell);
    tell();
  };
  emptyStore();

  async function start(index: number): Promise<Node> {
    const [id, address] = [`node${index}`, `192.0.2.${10 + index}`];
    const process = new Process(world.network.host(address));
    const calls = new MemoryStore();
    const travel = async (): Promise<void> => {
      await new Promise<void>((resolve) => process.runtime.clock.setTimer(delayMs(), resolve));
      if (node.isCutOff) throw new Error('The store is away');
    };
    const hooks: Parameters<typeof live.set>[1] = {};
    const peers: Peers = {
      node: id,
      store: {
        async sync(cursor, writes) {
          await travel();
          const update = await store.sync(cursor, writes);
          await travel();
          return update;
        },
        watch(onChange) {
          watchers.add(onChange);
          return () => watchers.delete(onChange);
        },
      },
      get others() {
        return [...live.keys()].filter((other) => other !== id);
      },
      isDead: (other) => !live.has(other),
      onDeath: (onDeath) => Object.assign(hooks, { onDeath }),
      answer: (answer) => Object.assign(hooks, { answer }),
      async ask(other, question) {
        await travel();
        const answer = live.get(other)?.answer;
        if (!answer) throw new Error('No answer');
        return answer(JSON.parse(JSON.stringify(question)) as never);
      },
    };
    const queues = [queue('support', { number: 'support' })];
    const center = new CallCenter({ queues, agents: [{ name: 'ana' }, { name: 'ben' }], ...options });
    center.peers = peers;
    center.on('waitEnded', (wait) => waits.push(wait)).on('callHandled', (call) => handled.push(call));
    live.set(id, hooks);
    const node = {
      ...{ id, address, center, isCutOff: false },
      async die(heir?: Node) {
        process.kill();
        hooks.answer = undefined;
        await world.sleep(LEASE_MS);
        live.delete(id);
        for (const { onDeath } of live.values()) onDeath?.();
        await heir?.manager.recovery?.adopt(await calls.load());
        await world.sleep(200);
      },
    };
    const manager = await SessionManager.start({
      sip: { listen: [`udp:${address}:5060`] },
      media: { codecs: ['PCMU'] },
      runtime: process.runtime,
      registrar: true,
      auth: { secret: () => 'secret' },
      recovery: { store: process.guard(calls) },
      handler: center,
    });
    manager.on('handlerError', (error) => world.errors.push(error));
    return Object.assign(node, { manager });
  }

  const all: Node[] = [];
  for (let index = 0; index < count; index++) all.push(await start(index));
  await world.sleep(100);
  return {
    ...{ world, all, waits, handled, emptyStore },
    /** The keys that are in the store. */
    keys: async () => (await store.sync(undefined, [])).changes.map(({ key }) => key),
    async desk(name: string, more: PhoneOptions = {}): Promise<Phone> {
      const phone = world.phone(name, { password: 'secret', ...more });
      const manager = await phone.manager;
      const credentials = { username: name, password: 'secret' };
      const present = all.filter(({ id }) => live.has(id));
      await Promise.all(present.map(({ address }) => manager.register({ uri: `sip:${name}@${address}`, credentials })));
      return phone;
    },
    async caller(name: string, { address }: Node): Promise<PhoneCall> {
      const call = await world.phone(name, { password: 'secret' }).dial(`sip:support@${address}`).answered();
      await world.sleep(50);
      return call;
    },
    async [Symbol.asyncDispose]() {
      await Promise.all(all.filter(({ id }) => live.has(id)).map(({ manager }) => manager.stop()));
      await world.close();
      expect(world.errors).toEqual([]);
    },
  };
}
