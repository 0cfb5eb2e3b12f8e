import type { DynamicModule, FactoryProvider, ModuleMetadata } from '@nestjs/common';
import { DataMapper, type DataMapperConfiguration } from '../index';

/** The options of `forRootAsync`: a factory for the mapper or its configuration, and what to inject into it. */
export interface DynamapperAsyncOptions
  extends
    Pick<ModuleMetadata, 'imports'>,
    Pick<FactoryProvider<DataMapperConfiguration | DataMapper>, 'inject' | 'useFactory'> {}

/** The mapper of a request's tenant, which `DynamapperModule.forScope` provides. */
export abstract class ScopedMapper extends DataMapper {}

const CONTEXT = Symbol.for('dynamapper.context');

const mapperOf = (given: DataMapperConfiguration | DataMapper): DataMapper =>
  CONTEXT in Object(given) ? (given as DataMapper) : new DataMapper(given as DataMapperConfiguration);

/** Nest makes the providers of a request before its guards run, so the scope is asked for at the first call. */
function lazilyScoped(mapper: DataMapper, scope: () => Parameters<DataMapper['scope']>[0]): DataMapper {
  let context: unknown;
  return Object.create(mapper, {
    [CONTEXT]: { get: () => (context ??= Reflect.get(mapper.scope(scope()), CONTEXT)) },
  }) as DataMapper;
}

/**
 * Provides one `DataMapper` to every constructor of a Nest application, and closes it at shutdown.
 *
 * @example
 * ```ts
 * @Module({ imports: [DynamapperModule.forRoot({ tableNamePrefix: 'prod_' })] })
 * class AppModule {}
 * ```
 */
export class DynamapperModule {
  /** Provides a mapper with a fixed configuration, or one of your own, such as that of `dynamapper/direct`. */
  static forRoot(configuration: DataMapperConfiguration | DataMapper = {}): DynamicModule {
    return this.forRootAsync({ useFactory: () => configuration });
  }

  /** Provides a `ScopedMapper` for each request. Import it beside `forRoot`. */
  static forScope<Request>(scopeOf: (request: Request) => Parameters<DataMapper['scope']>[0]): DynamicModule {
    const useFactory = (mapper: DataMapper, request: Request) => lazilyScoped(mapper, () => scopeOf(request));
    // To depend on Nest's REQUEST gives a provider the scope of a request.
    const providers = [{ provide: ScopedMapper, inject: [DataMapper, 'REQUEST'], useFactory }];
    return { module: class DynamapperScopeModule {}, global: true, providers, exports: [ScopedMapper] };
  }

  /** Provides a mapper whose configuration comes from other providers. */
  static forRootAsync({ imports, inject, useFactory }: DynamapperAsyncOptions): DynamicModule {
    return {
      module: DynamapperModule,
      global: true,
      imports,
      providers: [
        {
          provide: DataMapper,
          inject,
          useFactory: async (...injected) => mapperOf(await useFactory(...injected)),
        },
        {
          provide: 'dynamapper shutdown',
          inject: [DataMapper],
          useFactory: (mapper: DataMapper) => ({ onApplicationShutdown: () => mapper.close() }),
        },
      ],
      exports: [DataMapper],
    };
  }
}
