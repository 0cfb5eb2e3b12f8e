export { DynamapperModule, type DynamapperAsyncOptions } from './module';
