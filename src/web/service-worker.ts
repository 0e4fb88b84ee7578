// Keeps the page's own files, so that it opens without a connection. It never touches the API.

const CACHE = 'afrr-console';
const FILES = ['./', 'main.js', 'main.css', 'app.webmanifest', 'icon.png'].map(
  (name) => new URL(name, location.href).href,
);
/** A car park has a signal that neither works nor fails. */
const PATIENCE_MS = 4_000;

/** The worker's own types cannot be loaded beside those of the page. */
interface WorkerEvent extends Event {
  readonly request: Request;
  waitUntil(work: Promise<unknown>): void;
  respondWith(response: Promise<Response>): void;
}

async function newestOf(url: string): Promise<Response> {
  const cache = await caches.open(CACHE);
  const kept = await cache.match(url);
  try {
    const response = await fetch(url, { signal: kept && AbortSignal.timeout(PATIENCE_MS) });
    if (!response.ok) return kept ?? response;
    await cache.put(url, response.clone());
    return response;
  } catch {
    return kept ?? Response.error();
  }
}

addEventListener('install', (event) =>
  (event as WorkerEvent).waitUntil(caches.open(CACHE).then((cache) => cache.addAll(FILES))),
);

addEventListener('fetch', (event) => {
  const [url = ''] = (event as WorkerEvent).request.url.split(/[?#]/);
  if (FILES.includes(url)) (event as WorkerEvent).respondWith(newestOf(url));
});
