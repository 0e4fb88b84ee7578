import type { VNode } from 'preact';
import { useId, useState } from 'preact/hooks';
import { GLOSSARY } from './glossary.js';

/** A label, with a button that explains it if it is a term of the trade. */
export function Term({ name, shownAs = name }: { name: string; shownAs?: string }): VNode {
  const id = useId();
  const [isOpen, setIsOpen] = useState(false);
  if (!Object.hasOwn(GLOSSARY, name)) return <>{shownAs}</>;
  return (
    <>
      {shownAs}
      <button type="button" class="help" popovertarget={id} aria-label={`Explain ${name}`} />
      <span id={id} popover="auto" role="note" onBeforeToggle={({ newState }) => setIsOpen(newState === 'open')}>
        {isOpen && `${name}. ${GLOSSARY[name]}`}
      </span>
    </>
  );
}

export function Glossary(): VNode {
  return (
    <>
      <h1>Terms</h1>
      <dl class="card glossary">
        {Object.entries(GLOSSARY)
          .sort(([a], [b]) => a.localeCompare(b, 'en'))
          .map(([name, meaning]) => (
            <div key={name}>
              <dt>{name}</dt>
              <dd>{meaning}</dd>
            </div>
          ))}
      </dl>
    </>
  );
}
