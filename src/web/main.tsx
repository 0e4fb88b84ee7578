/*! Bundled here, each under the MIT licence: Preact (Jason Miller), uPlot (Leon Sorokin), qrcode-generator (Kazuhiko Arase). */
import 'uplot/dist/uPlot.min.css';
import './style.css';
import { render, type VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { type Login, logIn, storedTokens, storeTokens, useAction } from './api.js';
import { Audit } from './auditor/audit.js';
import { Isp } from './auditor/isp.js';
import { Driver } from './driver/driver.js';
import { Charger } from './operator/charger.js';
import { Chargers } from './operator/chargers.js';
import { Overview } from './operator/overview.js';
import { Card, Choice, Failure } from './parts.js';
import { Tso } from './tso.js';

interface Page {
  readonly path: string;
  readonly name: string;
  readonly role: Login['role'];
  readonly show: (login: Login, parts: string[]) => VNode;
}

const PAGES: readonly Page[] = [
  { path: 'pool', name: 'Pool', role: 'operator', show: (login) => <Overview login={login} /> },
  {
    path: 'chargers',
    name: 'Chargers',
    role: 'operator',
    show: (login, [id]) => (id ? <Charger key={id} login={login} id={id} /> : <Chargers login={login} />),
  },
  { path: 'tso', name: 'TSO simulator', role: 'tso', show: (login) => <Tso login={login} /> },
  {
    path: 'audit',
    name: 'Audit',
    role: 'auditor',
    show: (login, [bsp, tMs]) =>
      bsp ? <Isp key={tMs} login={login} bsp={bsp} tMs={Number(tMs)} /> : <Audit login={login} />,
  },
  { path: 'driver', name: 'Driver', role: 'driver', show: (login) => <Driver key={login.token} login={login} /> },
];

function partsOf(hash: string): string[] {
  try {
    return hash.split('/').slice(1).map(decodeURIComponent);
  } catch {
    return [];
  }
}

function App(): VNode {
  const [logins, setLogins] = useState<Login[]>([]);
  const [hash, setHash] = useState(location.hash);
  const action = useAction();
  const signIn = (tokens: readonly string[]): void =>
    action.run(async () => {
      const all = await logIn([...storedTokens(), ...tokens]);
      storeTokens(all);
      setLogins(all);
      if (tokens.length === 0) return;
      const page = PAGES.find(({ role }) => all.some((login) => login.role === role && tokens.includes(login.token)));
      // A token should stay neither in the address bar nor in the history.
      history.replaceState(null, '', `#/${page?.path ?? 'sign-in'}`);
      setHash(location.hash);
      if (!page) throw new Error('this token is not valid, or its role has no page');
    });
  useEffect(() => {
    const tokensInLink = (): string[] => /^#token=(.*)/.exec(location.hash)?.[1]?.split(',') ?? [];
    signIn(tokensInLink());
    addEventListener('hashchange', () => (tokensInLink().length > 0 ? signIn(tokensInLink()) : setHash(location.hash)));
  }, []);

  const [path, ...parts] = partsOf(hash);
  const open = PAGES.filter(({ role }) => logins.some((login) => login.role === role));
  const page = path ? open.find((other) => other.path === path) : open[0];
  const login = logins.find(({ role }) => role === page?.role);
  const signOut = (): void => {
    storeTokens([]);
    setLogins([]);
  };
  const submit = (event: Event): void => {
    event.preventDefault();
    signIn([String(new FormData(event.currentTarget as HTMLFormElement).get('token')).trim()]);
  };
  return (
    <>
      <header class="bar row">
        <b>aFRR gateway</b>
        <nav aria-label="Pages">
          {open.length > 1 &&
            open.map((other) => (
              <a key={other.path} href={`#/${other.path}`} aria-current={other === page ? 'page' : undefined}>
                {other.name}
              </a>
            ))}
        </nav>
        <div class="row end">
          <Theme />
          {open.some(({ role }) => role !== 'driver') && <a href="#/sign-in">Add a role</a>}
          {open.length > 0 && (
            <button type="button" class="link" onClick={signOut}>
              Sign out
            </button>
          )}
        </div>
      </header>
      <main>
        {page && login
          ? page.show(login, parts)
          : !action.isBusy && (
              <Card title="Sign in" width="narrow">
                <form class="stack" onSubmit={submit}>
                  <label class="field">
                    Token <input name="token" type="password" required autocomplete="off" />
                  </label>
                  <button type="submit" class="primary">
                    Sign in
                  </button>
                </form>
                <Failure of={action} />
                <p class="soft">
                  <code>afrr init</code> printed one for each role, and <code>afrr token add</code> makes another.
                  Drivers use their charger's link.
                </p>
              </Card>
            )}
      </main>
    </>
  );
}

function Theme(): VNode {
  const [theme, setTheme] = useState(localStorage.getItem('afrr-theme') ?? 'auto');
  useEffect(() => {
    document.documentElement.dataset.theme = theme;
    localStorage.setItem('afrr-theme', theme);
    dispatchEvent(new Event('themechange'));
  }, [theme]);
  return <Choice label="Theme" value={theme} options={['auto', 'light', 'dark']} onChange={setTheme} />;
}

render(<App />, document.body);
