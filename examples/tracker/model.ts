import {
  attribute,
  createdAt,
  deletedAt,
  DynamoDbKeys,
  onWrite,
  table,
  updatedAt,
  versionAttribute,
  type Change,
  type Strict,
  type Transaction,
} from 'dynamapper';

// Every key starts with the scope, so a query reads and pays for only its own tenant's items.
type Traits = { generated: 'id'; hidden: 'tenantId'; scope: 'tenantId' };

const projectLayout = {
  entity: 'Project',
  hashKey: { name: 'pk', template: 'tenant#{tenantId}' },
  rangeKey: { name: 'sk', template: 'project#{id}' },
} as const;

@table('tracker', projectLayout)
export class Project {
  declare [DynamoDbKeys]: Strict<typeof projectLayout, Traits>;

  @attribute({ type: 'String', hidden: true, scope: true }) tenantId!: string;
  @attribute({ generate: 'ulid' }) id!: string;
  @attribute({ type: 'String', required: true, trim: true, minLength: 1, maxLength: 80 }) name!: string;
}

const issueLayout = {
  entity: 'Issue',
  hashKey: { name: 'pk', template: 'tenant#{tenantId}#project#{projectId}' },
  rangeKey: { name: 'sk', template: 'issue#{id}' },
} as const;

@table('tracker', issueLayout)
export class Issue {
  declare [DynamoDbKeys]: Strict<
    typeof issueLayout,
    { generated: 'id' | 'status' | 'createdAt' | 'updatedAt'; hidden: 'tenantId' | 'deletedAt'; scope: 'tenantId' }
  >;

  @attribute({ type: 'String', hidden: true, scope: true }) tenantId!: string;
  @attribute({ type: 'String' }) projectId!: string;
  @attribute({ generate: 'ulid' }) id!: string;
  @attribute({ type: 'String', required: true, minLength: 1, maxLength: 200 }) title!: string;
  @attribute({ type: 'String', required: true, enum: ['open', 'closed'] }) status: 'open' | 'closed' = 'open';
  @attribute({ type: 'Set', memberType: 'String', maxLength: 20 }) labels?: Set<string>;
  @attribute({ type: 'Date', format: 'iso' }) dueAt?: Date;
  @deletedAt({ format: 'iso', hidden: true }) deletedAt?: Date;
  @createdAt({ format: 'iso' }) createdAt!: Date;
  @updatedAt({ format: 'iso' }) updatedAt!: Date;
  @versionAttribute() version!: number;
}

const invitationLayout = {
  entity: 'Invitation',
  hashKey: { name: 'pk', template: 'tenant#{tenantId}#outbox' },
  rangeKey: { name: 'sk', template: 'invitation#{id}' },
} as const;

/** A message that is yet to be sent. See outbox.ts. */
@table('tracker', { ...invitationLayout, settings: { streamViewType: 'NEW_IMAGE' } })
export class Invitation {
  declare [DynamoDbKeys]: Strict<typeof invitationLayout, Traits>;

  @attribute({ type: 'String', hidden: true, scope: true }) tenantId!: string;
  @attribute({ generate: 'ulid' }) id!: string;
  @attribute({ type: 'String', required: true }) email!: string;
}

const memberLayout = {
  entity: 'Member',
  hashKey: { name: 'pk', template: 'tenant#{tenantId}' },
  rangeKey: { name: 'sk', template: 'member#{id}' },
} as const;

// An address is unique within its tenant, so a conflict tells nothing of another tenant's members.
@table('tracker', { ...memberLayout, unique: [['tenantId', 'email']] })
export class Member {
  declare [DynamoDbKeys]: Strict<typeof memberLayout, Traits>;

  @attribute({ type: 'String', hidden: true, scope: true }) tenantId!: string;
  @attribute({ generate: 'ulid' }) id!: string;
  @attribute({
    type: 'String',
    required: true,
    trim: true,
    lowercase: true,
    maxLength: 254,
    match: /^[^\s@]+@[^\s@]+$/,
  })
  email!: string;

  // One transaction stores both, so there is no member without an invitation, and none for a member who was refused.
  @onWrite() invite(tx: Transaction, { before }: Change<Member>) {
    if (!before) tx.create(Invitation, { email: this.email });
  }
}

/** What a client may set. */
export const PROJECT_INPUT = ['name'] as const;
export const MEMBER_INPUT = ['email'] as const;
export const ISSUE_INPUT = ['title', 'status', 'labels', 'dueAt'] as const;
