import type { VNode } from 'preact';
import type { Login } from '../api.js';
import { IspVerdict } from '../isp-verdict.js';

export function OwnIsp({ login, tMs }: { login: Login; tMs: number }): VNode {
  const vehiclesPath = login.role === 'operator' ? (atMs: number): string => `isps/vehicles?tMs=${atMs}` : null;
  return <IspVerdict login={login} path={`isps/verdict?tMs=${tMs}`} vehiclesPath={vehiclesPath} />;
}
