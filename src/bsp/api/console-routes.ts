import { readFile } from 'node:fs/promises';
import { z } from 'zod';
import { packagePath, VERSION } from '../../runtime/package.js';
import { TOKEN_ROLES } from '../access/tokens.js';
import { openApiOf } from './openapi.js';
import type { Api } from './server.js';

const FILES = {
  '/': ['index.html', 'text/html; charset=utf-8'],
  '/main.js': ['main.js', 'text/javascript; charset=utf-8'],
  '/main.css': ['main.css', 'text/css; charset=utf-8'],
  '/service-worker.js': ['service-worker.js', 'text/javascript; charset=utf-8'],
  '/app.webmanifest': ['app.webmanifest', 'application/manifest+json'],
  '/icon.png': ['icon.png', 'image/png'],
} as const;

/** The console's files hold no data, and are its sign-in page, so they need no token. */
export function addConsoleRoutes(api: Api): void {
  for (const [path, [file, type]] of Object.entries(FILES))
    api.app.get(path, async (_request, reply) =>
      reply.type(type).send(await readFile(packagePath(`dist/web/${file}`))),
    );
  const answer = z.looseObject({ openapi: z.string(), paths: z.record(z.string(), z.unknown()) });
  api.add({ method: 'GET', path: '/api/openapi.json', roles: TOKEN_ROLES, summary: 'This description', answer }, () =>
    openApiOf(api.routes, VERSION),
  );
}
