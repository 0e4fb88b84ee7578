/*! Bundled here, each under the MIT licence: Preact (Jason Miller), uPlot (Leon Sorokin), qrcode-generator (Kazuhiko Arase). */
import 'uplot/dist/uPlot.min.css';
import './style.css';
import './driver/driver.css';
import { render, type VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { type Action, useAction } from './api.js';
import { knownLogins, logIn, signOut, tokensIn } from './logins.js';
import { type Page, pagesFor } from './pages.js';
import { Card, Choice, Failure } from './widgets.js';

const RETRY_MS = 5_000;

/** A driver's page has had the bare address `#/driver`, which bookmarks may still hold. */
function pageAt(hash: string, pages: readonly Page[]): [Page | undefined, string[]] {
  const address = hash.replace(/^#\/?/, '');
  const page = pages.find(({ path }) => `${address}/`.startsWith(`${path}/`));
  if (!page) return [pages.find(({ path }) => path.startsWith(address)), []];
  try {
    return [page, address.slice(page.path.length).split('/').slice(1).map(decodeURIComponent)];
  } catch {
    return [page, []];
  }
}

function App(): VNode {
  const [logins, setLogins] = useState(knownLogins);
  const [hash, setHash] = useState(location.hash);
  const action = useAction();
  const goTo = (path: string): void => {
    history.replaceState(null, '', `#/${path}`);
    setHash(location.hash);
  };
  const leave = (): void => {
    setLogins(knownLogins());
    goTo('');
  };
  const signIn = (tokens: readonly string[]): void =>
    action.run(async () => {
      // A token should stay neither in the address bar nor in the history.
      if (tokens.length > 0) goTo('sign-in');
      const { refused, isAnswered } = await logIn(tokens);
      const known = knownLogins();
      const page = pagesFor(known, leave).find(({ login }) => tokens.includes(login.token));
      setLogins(known);
      if (page) goTo(page.path);
      else if (!isAnswered && (tokens.length > 0 || known.length === 0)) {
        setTimeout(() => signIn(tokens), RETRY_MS);
        throw new Error('the gateway does not answer. Your link is kept, and this page keeps trying');
      } else if (tokens.length > 0 || refused.length > 0)
        throw new Error('a link or token is not valid, or no longer. Ask whoever runs the gateway for a new one');
    });
  useEffect(() => {
    const tokensInLink = (): string[] => (location.hash.startsWith('#token=') ? tokensIn(location.hash) : []);
    signIn(tokensInLink());
    addEventListener('hashchange', () => (tokensInLink().length > 0 ? signIn(tokensInLink()) : setHash(location.hash)));
  }, []);

  const pages = pagesFor(logins, leave);
  const menu = pages.filter(({ name }) => name !== null);
  const [page, parts] = pageAt(hash, pages);
  const isStaff = pages.some(({ login }) => login.role !== 'driver');
  const title = isStaff || !page ? 'aFRR gateway' : 'Charging';
  useEffect(() => {
    document.title = [page?.name, title].filter(Boolean).join(' · ');
  }, [page?.name, title]);
  const signOutStaff = (): void => {
    signOut(({ role }) => role !== 'driver');
    leave();
  };
  return (
    <>
      <header class="bar row">
        <b>{title}</b>
        {menu.length > (page ? 1 : 0) && (
          <nav aria-label="Pages">
            {menu.map((other) => (
              <a key={other.path} href={`#/${other.path}`} aria-current={other === page ? 'page' : undefined}>
                {other.name}
              </a>
            ))}
          </nav>
        )}
        <div class="row end">
          <Theme />
          {isStaff && (
            <>
              <a href="#/sign-in">Add a role</a>
              <button type="button" class="link" onClick={signOutStaff}>
                Sign out
              </button>
            </>
          )}
        </div>
      </header>
      <main>
        {page && <Failure of={action} />}
        {page ? page.show(parts) : <SignIn action={action} onSubmit={signIn} />}
      </main>
    </>
  );
}

function SignIn({ action, onSubmit }: { action: Action; onSubmit: (tokens: string[]) => void }): VNode {
  const submit = (event: Event): void => {
    event.preventDefault();
    onSubmit(tokensIn(String(new FormData(event.currentTarget as HTMLFormElement).get('token'))));
  };
  if (action.isBusy) return <p class="soft">Loading…</p>;
  return (
    <div class="narrow stack">
      <h1>Sign in</h1>
      <Card title="Your access">
        <form class="stack" onSubmit={submit}>
          <label class="field">
            Token, or a charger's link <input name="token" type="password" required autocomplete="off" />
          </label>
          <button type="submit" class="primary">
            Sign in
          </button>
        </form>
        <Failure of={action} />
        <p class="soft">Drivers: open the link or scan the QR code that came with your charger, or paste it here.</p>
        <p class="soft">
          Operators: <code>afrr init</code> printed a token for each role, and <code>afrr token add</code> makes
          another.
        </p>
      </Card>
    </div>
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
// Browsers offer this only over TLS, or on the gateway's own machine. The page works without it while online.
navigator.serviceWorker?.register('service-worker.js').catch(() => {});
