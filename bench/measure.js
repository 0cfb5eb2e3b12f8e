const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

let seed = 1;
const random = () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0);
const shuffled = (list) =>
  list
    .map((each) => [random(), each])
    .sort(([a], [b]) => a - b)
    .map(([, each]) => each);

/** In milliseconds, on all threads. Unlike the time that passes, it leaves out what other processes take. */
function cpuTime() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** For cases that wait, on a timer or an engine. */
const elapsed = () => performance.now();

/** The median time of each contender, in milliseconds for one call. Rounds are interleaved, each in an order of its own. */
async function race(contenders, { rounds = 31, calls = 1, warmUp = 8, clock = cpuTime } = {}) {
  const names = Object.keys(contenders);
  const times = Object.fromEntries(names.map((name) => [name, []]));
  for (let round = -warmUp; round < rounds; round++) {
    for (const name of shuffled(names)) {
      // The garbage of one contender is not left for the next to collect.
      globalThis.gc({ type: 'minor' });
      const start = clock();
      for (let call = 0; call < calls; call++) await contenders[name]();
      if (round >= 0) times[name].push((clock() - start) / calls);
    }
  }
  return Object.fromEntries(names.map((name) => [name, median(times[name])]));
}

/** For pages of 1,000. A round is long enough for several collections, so each contender pays for its garbage. */
const PAGE_ROUNDS = { calls: 24, rounds: 7, warmUp: 2 };

const ratios = (times, base) =>
  Object.fromEntries(
    Object.entries(times).flatMap(([name, time]) => (name === base ? [] : [[name, time / times[base]]])),
  );

async function gather(iterable) {
  const all = [];
  for await (const each of iterable) all.push(each);
  return all;
}

module.exports = { cpuTime, elapsed, gather, median, PAGE_ROUNDS, race, ratios, shuffled };
