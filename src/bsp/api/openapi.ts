import { z } from 'zod';
import type { Route } from './server.js';

const jsonSchemaOf = (schema: z.ZodType, io: 'input' | 'output'): z.core.JSONSchema.BaseSchema => {
  const { $schema: _dialect, ...rest } = z.toJSONSchema(schema, { io, unrepresentable: 'any' });
  return rest;
};

export function openApiOf(routes: readonly Route[], version: string): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const route of routes) {
    const path = route.path.replace(/:(\w+)/g, '{$1}');
    paths[path] = { ...paths[path], [route.method.toLowerCase()]: operationOf(route) };
  }
  const error = { 'application/json': { schema: jsonSchemaOf(z.object({ error: z.string() }), 'output') } };
  return {
    openapi: '3.1.0',
    info: { title: 'afrr-gateway', version },
    paths,
    components: {
      securitySchemes: { token: { type: 'http', scheme: 'bearer' } },
      responses: { error: { description: 'The cause, in words', content: error } },
    },
  };
}

function operationOf({
  path,
  roles,
  summary,
  query,
  body,
  answer,
  mediaType = 'application/json',
  status = 200,
}: Route): object {
  const { properties = {}, required = [] } = query ? jsonSchemaOf(query, 'input') : {};
  return {
    summary,
    security: roles === 'anyone' ? [] : roles.map((role) => ({ token: [role] })),
    parameters: [
      ...[...path.matchAll(/:(\w+)/g)].map(([, name]) => ({
        name,
        in: 'path',
        required: true,
        schema: { type: 'string' },
      })),
      ...Object.entries(properties).map(([name, schema]) => ({
        name,
        in: 'query',
        required: required.includes(name),
        schema,
      })),
    ],
    ...(body && { requestBody: { content: { 'application/json': { schema: jsonSchemaOf(body, 'input') } } } }),
    responses: {
      [status]: {
        description: summary,
        content: { [mediaType]: answer ? { schema: jsonSchemaOf(answer, 'output') } : {} },
      },
      default: { $ref: '#/components/responses/error' },
    },
  };
}
