import { Injectable, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { DataMapper } from 'dynamapper';
import { DynamapperModule } from 'dynamapper/nestjs';
import { AppModule } from '../../examples/nest/app-module';
import { Note } from '../../examples/nest/note';
import { harness } from '../support/engine';

const { client, prefix } = harness(Note);

it('serves pages by cursor, and a 409 on a version conflict', async () => {
  const app = await NestFactory.create(AppModule.with({ client, tableNamePrefix: prefix, cursorSecret: 'secret' }), {
    logger: false,
    forceCloseConnections: true,
  });
  await app.listen(0, '127.0.0.1');
  const call = async (method, path, body?) => {
    const reply = await fetch(`${await app.getUrl()}/users/ann/notes${path}`, {
      method,
      body: body && JSON.stringify(body),
      headers: { 'content-type': 'application/json' },
    });
    return { status: reply.status, ...((await reply.json()) as object) } as Record<string, never>;
  };
  try {
    for (const text of ['a', 'b', 'c']) await call('POST', '', { text });
    const first = await call('GET', '');
    expect(first.items).toMatchObject([{ text: 'a' }, { text: 'b' }]);
    expect((await call('GET', `?cursor=${first.cursor}`)).items).toMatchObject([{ text: 'c' }]);
    const { id } = first.items[0];
    expect(await call('PATCH', `/${id}`, { text: 'x', version: 0 })).toMatchObject({ status: 200, version: 1 });
    expect(await call('PATCH', `/${id}`, { text: 'y', version: 0 })).toMatchObject({
      status: 409,
      current: { text: 'x' },
    });
    const refused = [
      await call('GET', '?cursor=junk'),
      await call('POST', '', { text: { $ne: 1 } }),
      await call('PATCH', '/none', { text: 'x', version: 0 }),
    ];
    expect(refused.map(({ status }) => status)).toEqual([400, 400, 404]);
  } finally {
    await app.close();
  }
});

it('builds the mapper from injected settings, gives it to constructors, and closes it', async () => {
  @Module({ providers: [{ provide: 'PREFIX', useValue: prefix }], exports: ['PREFIX'] })
  class Settings {}
  @Injectable()
  class Service {
    constructor(readonly mapper: DataMapper) {}
  }
  @Module({
    imports: [
      DynamapperModule.forRootAsync({
        imports: [Settings],
        inject: ['PREFIX'],
        useFactory: async (tableNamePrefix) => ({ client, tableNamePrefix }),
      }),
    ],
    providers: [Service],
  })
  class App {}
  const app = await NestFactory.createApplicationContext(App, { logger: false });
  const { mapper } = app.get(Service);
  const close = jest.spyOn(mapper, 'close');
  expect(await mapper.count(Note, { owner: 'nobody' })).toBe(0);
  await app.close();
  expect(close).toHaveBeenCalledTimes(1);
});
