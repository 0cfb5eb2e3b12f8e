import { errorBody } from './fault-proxy';

const numbersOf = (list) => list.map(({ N }) => Math.fround(Number(N)));
const dot = (a, b) => a.reduce((sum, each, at) => sum + each * b[at], 0);
const SCORES = {
  COSINE: (a, b) => 1 - dot(a, b) / Math.sqrt(dot(a, a) * dot(b, b)),
  EUCLIDEAN: (a, b) => Math.hypot(...a.map((each, at) => each - b[at])),
  DOT_PRODUCT: dot,
};

function refuse(message): never {
  throw Object.assign(new Error(message), { reply: [400, errorBody('ValidationException', { message })] });
}

function search(input, index, keyNames, vectorNames, items) {
  const { ExpressionAttributeNames: names = {}, ExpressionAttributeValues: values = {} } = input;
  const [vector, schema] = [index.VectorAttribute.AttributeName, index.SearchSchema ?? []];
  const searchable = schema.map(({ AttributeName }) => AttributeName);
  const terms = (input.SearchConditionExpression?.split(' AND ') ?? []).map((term) => {
    const [, name, value] = /^(#\w+) = (:\w+)$/.exec(term) ?? refuse('Invalid SearchConditionExpression');
    return searchable.includes(names[name]) ? [names[name], values[value]] : refuse('Not in SearchSchema');
  });
  const hash = schema.find(({ SearchSchemaElementType }) => SearchSchemaElementType === 'HASH')?.AttributeName;
  if (hash && !terms.some(([name]) => name === hash)) refuse('The HASH attribute is required');
  if (input.SearchVector.length !== index.Dimensions) refuse('Wrong dimensions');

  const { ProjectionType, NonKeyAttributes = [] } = index.Projection;
  const holds = (name) =>
    ProjectionType === 'ALL' || [...keyNames, ...searchable, ...NonKeyAttributes, vector].includes(name);
  const asked = input.ProjectionExpression?.split(/, ?/).map((path) => names[/^#\w+/.exec(path)[0]]);
  if (asked && !asked.every(holds)) refuse('Not projected');
  const isGiven = (name) => (asked ? asked.includes(name) : holds(name) && !vectorNames.includes(name));
  const order = index.DistanceFunction === 'DOT_PRODUCT' ? -1 : 1;
  return items
    .filter(
      (item) => item[vector] && terms.every(([name, value]) => JSON.stringify(item[name]) === JSON.stringify(value)),
    )
    .map((item) => ({
      Item: Object.fromEntries(Object.entries(item).filter(([name]) => isGiven(name))),
      Score: SCORES[index.DistanceFunction](numbersOf(input.SearchVector), numbersOf(item[vector].L)),
    }))
    .sort((a, b) => order * (a.Score - b.Score))
    .slice(0, input.TopK);
}

/**
 * A layer of the fault proxy that answers searches, in front of `vectorIndexes` of like-aws.ts. It scans the table, and
 * computes each distance. `freeze` makes the indexes lag from then on.
 */
export function vectorStandIn() {
  let frozen;

  async function layer(operation, input, next) {
    if (operation !== 'SearchVectors') return next(operation, input);
    const send = async (name) => JSON.parse((await next(name, { TableName: input.TableName }))[1]);
    const { Table } = await send('DescribeTable');
    const all = Table.VectorIndexes ?? [];
    try {
      const index = all.find(({ IndexName }) => IndexName === input.IndexName) ?? refuse('No such index');
      const items = frozen?.items ?? (await send('Scan')).Items;
      if (frozen) frozen.items = items;
      const keyNames = Table.KeySchema.map(({ AttributeName }) => AttributeName);
      const vectorNames = all.map(({ VectorAttribute }) => VectorAttribute.AttributeName);
      const ConsumedCapacity = input.ReturnConsumedCapacity && { VectorSearchRequestBytes: 1024 };
      return [
        200,
        JSON.stringify({ SearchResults: search(input, index, keyNames, vectorNames, items), ConsumedCapacity }),
      ];
    } catch (error) {
      if (error.reply) return error.reply;
      throw error;
    }
  }

  beforeEach(() => void (frozen = undefined));
  return { layer, freeze: () => void (frozen = {}) };
}
