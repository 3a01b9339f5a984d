// Finds what repeated work leaves behind. No one counter sees everything.
import { setImmediate } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { InferenceSession } from 'onnxruntime-node';

/** How much each counter may grow. */
const LIMITS = {
  /** Objects, but not the contents of typed arrays. */
  heapUsed: 3e6,
  /** The KV cache, and output tensors, which the runtime copies into buffers of V8's. `external` sees no more. */
  arrayBuffers: 0.3e6,
  /** The only one that sees a session's weights and arena. It is coarse, because malloc keeps what is freed. */
  rss: 60e6,
  /** Created and not released. The collector frees a dropped one, but in its own time: it does not know the size. */
  sessions: 0,
};

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');

// Not with node:test's mocks, which keep every call's arguments and result alive.
let sessions = 0;
const { create } = InferenceSession;
const { release } = InferenceSession.prototype;
InferenceSession.create = async (...args) => {
  const session = await create(...args);
  sessions++;
  return session;
};
InferenceSession.prototype.release = function () {
  sessions--;
  return release.call(this);
};

async function usageAfter(rounds: number, work) {
  for (let round = 0; round < rounds; round++) await work(round);
  collectGarbage();
  // Native finalizers run in the next turn, and a collection first ends the last one's sweep of buffers.
  await setImmediate();
  collectGarbage();
  return { ...process.memoryUsage(), sessions };
}

/** The growth of each counter that passes its limit in `rounds` of the work, once `warmUp` rounds have filled caches. */
export async function leaksOf(work: (round: number) => Promise<unknown>, { warmUp, rounds }) {
  const before = await usageAfter(warmUp, work);
  const after = await usageAfter(rounds, work);
  const growth = Object.keys(LIMITS).map((name) => [name, after[name] - before[name]] as const);
  return Object.fromEntries(growth.filter(([name, amount]) => amount > LIMITS[name]));
}
