/** Markup that is safe to put in a page as it is. */
export class Html {
  constructor(readonly markup: string) {}
}

type Part = Html | string | number | readonly Part[];

const ENTITIES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&#39;',
};

function markupOf(part: Part): string {
  if (part instanceof Html) return part.markup;
  return typeof part === 'object'
    ? part.map(markupOf).join('')
    : String(part).replace(/[&<>"']/g, (char) => ENTITIES[char] ?? char);
}

/** Whatever is put in stays text, unless it is `Html` itself. */
export function html(strings: TemplateStringsArray, ...parts: Part[]): Html {
  return new Html(strings.reduce((markup, text, index) => markup + markupOf(parts[index - 1] ?? '') + text));
}

/** The first row is the header. The first `textColumns` are aligned left. */
export function tableOf([header = [], ...rows]: readonly (readonly string[])[], textColumns = 1): Html {
  const kind = (column: number): string => (column < textColumns ? 'text' : 'figure');
  const cells = (row: readonly string[]): Html[] =>
    row.map((cell, column) => html`<td class="${kind(column)}${cell === 'failed' ? ' failed' : ''}">${cell}</td>`);
  return html`<div class="scroll"><table><thead><tr>${header.map((cell, column) => html`<th class="${kind(column)}">${cell}</th>`)}</tr></thead>
    <tbody>${rows.map((row) => html`<tr>${cells(row)}</tr>`)}</tbody></table></div>`;
}

/** One of the boxes at the top of a report. They go in a section of the class `answers`. */
export function answer(question: string, figure: string, remark: string): Html {
  return html`<div><span>${question}</span><b>${figure}</b><span>${remark}</span></div>`;
}

const STYLE = `
  :root { color-scheme: light dark; --ink: light-dark(#1c2430, #e3e8ef); --soft: light-dark(#5b6675, #9aa6b5); --rule: light-dark(#dde2e9, #323b48);
    --main: light-dark(#0b62c4, #6cb2ff); --other: light-dark(#a85400, #ffb45e); --band: light-dark(#c9d6e6, #3b4a5e); --bad: light-dark(#c0261d, #ff8a80); }
  body { font: 14px/1.45 system-ui, sans-serif; color: var(--ink); background: light-dark(#fff, #151a21); max-width: 1100px; margin: 0 auto; padding: 16px 20px 48px; }
  h1 { font-size: 22px; margin-bottom: 0; } h2 { font-size: 17px; margin: 28px 0 8px; } summary h2 { display: inline-block; }
  summary { cursor: pointer; margin: 8px 0; } p, figcaption span, .answers span { color: var(--soft); }
  .answers { display: grid; grid-template-columns: repeat(auto-fit, minmax(210px, 1fr)); gap: 12px; }
  .answers div { border: 1px solid var(--rule); border-radius: 6px; padding: 10px 12px; display: grid; align-content: start; } .answers b { font-size: 22px; }
  .scroll { overflow-x: auto; } table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
  td, th { padding: 3px 14px 3px 0; border-bottom: 1px solid var(--rule); white-space: pre; } .text { text-align: left; } .figure { text-align: right; }
  td.failed { color: var(--bad); font-weight: 700; }
  figure { margin: 16px 0; } figcaption { font-weight: 600; } figcaption span { font-weight: 400; margin-left: 14px; white-space: nowrap; }
  svg.plot { width: 100%; min-width: 720px; display: block; } text { font-size: 11px; fill: var(--soft); }
  path, line { fill: none; stroke-width: 1.3; } .grid { stroke: var(--rule); stroke-width: 1; } .solid { stroke: var(--main); }
  .dashed { stroke: var(--other); stroke-dasharray: 5 3; } .band { fill: var(--band); stroke: var(--band); } .mark { fill: var(--bad); opacity: .2; }`;

export function page(title: string, body: Html): string {
  return html`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title}</title><style>${new Html(STYLE)}</style></head>
<body><h1>${title}</h1>${body}</body></html>
`.markup;
}
