import { Body, Controller, Get, Inject, Param, Patch, Post, Query } from '@nestjs/common';
import { DataMapper, InvalidValueError, type Page } from 'dynamapper';
import { Note } from './note';

@Controller('users/:owner/notes')
export class NotesController {
  constructor(@Inject(DataMapper) private readonly mapper: DataMapper) {}

  @Get()
  list(@Param('owner') owner: string, @Query('cursor') cursor?: string): Promise<Page<Note>> {
    return this.mapper.query(Note, { owner }, { limit: 2, cursor }).page();
  }

  @Post()
  create(@Param('owner') owner: string, @Body('text') text: string): Promise<Note> {
    return this.mapper.create(Note, { owner, text });
  }

  @Patch(':id')
  edit(
    @Param('owner') owner: string,
    @Param('id') id: string,
    @Body('text') text: string,
    @Body('version') version?: number,
  ): Promise<Note> {
    if (version === undefined) throw new InvalidValueError(version, 'Send the version that you read.');
    return this.mapper.patch(Note, { owner, id }, { text }, { expectedVersion: version });
  }
}
