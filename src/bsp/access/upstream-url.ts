import { z } from 'zod';

export const upstreamUrlSchema = z.url({ protocol: /^wss?$/ });
