import {
  BadRequestException,
  Catch,
  ConflictException,
  Module,
  NotFoundException,
  type ArgumentsHost,
  type DynamicModule,
} from '@nestjs/common';
import { APP_FILTER, BaseExceptionFilter } from '@nestjs/core';
import { ConditionFailedError, InvalidItemError, InvalidValueError, type DataMapperConfiguration } from 'dynamapper';
import { DynamapperModule } from 'dynamapper/nestjs';
import { NotesController } from './notes-controller';

function httpErrorOf(error: Error): Error {
  if (error instanceof ConditionFailedError) {
    return error.reason === 'missing' ? new NotFoundException() : new ConflictException({ current: error.current });
  }
  // A stored item that does not fit its class is no fault of the caller's.
  return error instanceof InvalidItemError ? error : new BadRequestException(error.message);
}

@Catch(ConditionFailedError, InvalidValueError)
class MapperErrors extends BaseExceptionFilter {
  override catch(error: Error, host: ArgumentsHost): void {
    super.catch(httpErrorOf(error), host);
  }
}

@Module({ controllers: [NotesController], providers: [{ provide: APP_FILTER, useClass: MapperErrors }] })
export class AppModule {
  static with(configuration: DataMapperConfiguration): DynamicModule {
    return { module: AppModule, imports: [DynamapperModule.forRoot(configuration)] };
  }
}
