import { readFile } from 'node:fs/promises';
import { z } from 'zod';
import { packagePath, VERSION } from '../../runtime/package.js';
import { TOKEN_ROLES } from '../access/tokens.js';
import { openApiOf } from './openapi.js';
import type { Api } from './server.js';

const FILES = {
  '/': ['index.html', 'text/html'],
  '/main.js': ['main.js', 'text/javascript'],
  '/main.css': ['main.css', 'text/css'],
};

/** The console's files hold no data, and are its sign-in page, so they need no token. */
export function addConsoleRoutes(api: Api): void {
  for (const [path, [file, type]] of Object.entries(FILES))
    api.app.get(path, async (_request, reply) =>
      reply.type(`${type}; charset=utf-8`).send(await readFile(packagePath(`dist/web/${file}`))),
    );
  const answer = z.looseObject({ openapi: z.string(), paths: z.record(z.string(), z.unknown()) });
  api.add({ method: 'GET', path: '/api/openapi.json', roles: TOKEN_ROLES, summary: 'This description', answer }, () =>
    openApiOf(api.routes, VERSION),
  );
}
