import { make } from './engine';

/** Every way to store a new item with given values. */
export function creatingPaths(mapper, type, keyNames = ['id']) {
  const split = (values) =>
    [true, false].map((isKey) =>
      Object.fromEntries(Object.entries(values).filter(([name]) => keyNames.includes(name) === isKey)),
    );
  const paths = {
    put: (values) => mapper.put(make(type, values)),
    create: (values) => mapper.create(type, values),
    update: (values) => mapper.update(make(type, values)),
    upsert: (values) => mapper.patch(type, ...split(values), { upsert: true }),
    batch: (values) => mapper.batchPut([make(type, values)]),
  };
  const transacting = {
    transaction: (values) => mapper.transaction((tx) => tx.create(type, values)),
    exactlyOnce: (values) => mapper.patch(type, ...split(values), { upsert: true, exactlyOnce: true }),
  };
  return Object.entries({ ...paths, ...(process.env.TEST_ENGINE !== 'dynalite' && transacting) });
}
