export { DynamapperModule, ScopedMapper, type DynamapperAsyncOptions } from './module';
