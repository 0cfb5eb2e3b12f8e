import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { attribute, children, deletedAt, hashKey, rangeKey, reference, table, ttl } from 'dynamapper';
import { exportTable, importTable } from 'dynamapper/admin';
import { scratch } from '../support/compile';
import { failure, harness, itTransacts, make } from '../support/engine';

@table('notes')
class Note {
  @hashKey() id: string;
  @attribute({ type: 'Date' }) at: Date;
  @attribute({ type: 'Vector', dimensions: 3 }) embedding: Float32Array;
  @deletedAt({ purgeAfterSeconds: 2_000_000_000 }) deleted: Date;
  @ttl() expires: Date;
}

@table('boards')
class Board {
  @hashKey() id: string;
  @children(() => Thread, { boardId: 'id' }, { onDelete: 'cascade' }) threads: unknown[];
}

@table('threads')
class Thread {
  @hashKey() boardId: string;
  @rangeKey() id: string;
  @children(() => Reply, { boardId: 'boardId', threadId: 'id' }, { onDelete: 'cascade' }) replies: unknown[];
}

@table('replies')
class Reply {
  @hashKey() boardId: string;
  @rangeKey() threadId: string;
  @reference(() => Thread, { boardId: 'boardId', id: 'threadId' }, { mustExist: true }) thread: unknown;
}

const { mapper, stored } = harness(Note, Board, Thread, Reply);
const fixtureOf = (name) => join(__dirname, '../fixtures/marks-and-vectors-1', name);
const live = make(Note, {
  id: 'live',
  at: new Date('2026-03-04T05:06:07.089Z'),
  embedding: new Float32Array([0.1, -1e-7, 3.4e37]),
});
const early = make(Note, { id: 'early', at: new Date(-1) });
const FAR = new Date('2200-01-01T00:00:00Z');

beforeEach(() => mapper.scan(Note, { withDeleted: true }).deleteAll({ hard: true }));
const restoreTable = () => importTable(mapper, 'notes', fixtureOf('table.jsonl'));

it('reads stored fractions of seconds and vectors, and still writes them so', async () => {
  await restoreTable();
  for (const note of [live, early]) {
    expect(await mapper.get(note)).toEqual(note);
    const item = await stored(Note, note);
    await mapper.put(note, { overwrite: true });
    expect(await stored(Note, note)).toEqual(item);
  }
});

it('takes stored marks for deleted, and restores the expiry that each item had', async () => {
  await restoreTable();
  expect(await mapper.getMany(Note, [{ id: 'deleted' }, { id: 'deleted, with an expiry' }])).toEqual([
    undefined,
    undefined,
  ]);
  expect(await mapper.restore(Note, { id: 'deleted' })).toEqual(make(Note, { id: 'deleted' }));
  expect((await mapper.restore(Note, { id: 'deleted, with an expiry' })).expires).toEqual(FAR);
});

itTransacts('adds no child to an item that a cascade has closed, and finishes that cascade', async () => {
  await importTable(mapper, 'threads', fixtureOf('closed.jsonl'));
  expect(await mapper.count(Thread)).toBe(1);
  expect((await failure(mapper.create(Reply, { boardId: 'b', threadId: 't' }))).reason).toBe('reference');
  await mapper.delete(Board, { id: 'b' });
  expect(await mapper.count(Thread)).toBe(0);
});

it.each(['notes.jsonl', 'notes.csv'])('reads and writes %s', async (name) => {
  await importTable(mapper, Note, fixtureOf(name));
  expect(await mapper.scan(Note).toArray()).toEqual([live]);
  const file = join(scratch(), name);
  await exportTable(mapper, Note, file);
  expect(readFileSync(file, 'utf8')).toBe(readFileSync(fixtureOf(name), 'utf8'));
});
