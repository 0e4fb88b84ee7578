import type { VNode } from 'preact';
import { chargerPath, type Login } from './api.js';
import { Audit } from './auditor/audit.js';
import { AuditedIsp } from './auditor/isp.js';
import { Community } from './community.js';
import { Driver } from './driver/driver.js';
import { Glossary } from './help.js';
import { Charger } from './operator/charger.js';
import { Chargers } from './operator/chargers.js';
import { Earnings } from './operator/earnings.js';
import { OwnIsp } from './operator/isp.js';
import { Overview } from './operator/overview.js';
import { Tso } from './tso.js';

export interface Page {
  readonly path: string;
  /** Null keeps it out of the menu. */
  readonly name: string | null;
  readonly login: Login;
  /** `parts` are what follows the path in the address. */
  readonly show: (parts: string[]) => VNode;
}

type Offer = readonly [path: string, name: Page['name'], show: Page['show']];

function offersTo(login: Login, onLeave: () => void): Offer[] {
  const ownIsp: Offer = ['isp', null, ([tMs]) => <OwnIsp key={tMs} login={login} tMs={Number(tMs)} />];
  const id = login.chargerId ?? '';
  switch (login.role) {
    case 'operator':
      return [
        ['pool', 'Pool', (range) => <Overview login={login} rangeParts={range} />],
        ['earnings', 'Earnings', ([period]) => <Earnings login={login} period={period} />],
        [
          'chargers',
          'Chargers',
          ([id, ...range]) =>
            id ? <Charger key={id} login={login} id={id} rangeParts={range} /> : <Chargers login={login} />,
        ],
        ownIsp,
      ];
    case 'tso':
      return [['tso', 'TSO simulator', () => <Tso login={login} />], ownIsp];
    case 'auditor':
      return [
        [
          'audit',
          'Audit',
          ([bsp, tMs]) =>
            bsp ? <AuditedIsp key={tMs} login={login} bsp={bsp} tMs={Number(tMs)} /> : <Audit login={login} />,
        ],
      ];
    case 'driver':
      return [[`driver/${chargerPath(id)}`, id, () => <Driver key={login.token} login={login} onLeave={onLeave} />]];
    default:
      return [];
  }
}

/** A community's clerk serves this console too, with no gateway and so with no BSP. */
function allOffersTo(login: Login, onLeave: () => void): Offer[] {
  const hasCommunity = login.extension === 'community' && (login.role === 'operator' || login.role === 'auditor');
  const community: Offer[] = hasCommunity ? [['community', 'Community', () => <Community login={login} />]] : [];
  return [...(login.bsp === '' ? [] : offersTo(login, onLeave)), ...community];
}

const ROLE_ORDER: readonly Login['role'][] = ['operator', 'tso', 'auditor', 'driver'];

export function pagesFor(logins: readonly Login[], onLeave: () => void): Page[] {
  const pages = ROLE_ORDER.flatMap((role) => logins.filter((login) => login.role === role))
    .flatMap((login) => allOffersTo(login, onLeave).map(([path, name, show]): Page => ({ path, name, login, show })))
    .filter((page, i, all) => all.findIndex(({ path }) => path === page.path) === i);
  const login = pages.find((page) => page.login.role !== 'driver')?.login;
  return login ? [...pages, { path: 'terms', name: 'Terms', login, show: () => <Glossary /> }] : pages;
}
