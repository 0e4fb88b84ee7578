import type { TracedFrame } from '../edge.js';
import { fieldsOf, textOf } from './lenient.js';

const MAX_FRAMES = 500;
const MAX_FRAME_CHARS = 8_000;
/** A trace runs for this long after it was last read. */
const TRACE_MS = 600_000;
const HIDDEN = '[hidden]';

/** Fields that hold a driver's identity, a key, or something that we cannot look into. */
const SECRET_FIELD = /idtag|idtoken|password|secret|key$|certificate|csr|^data$|iccid|imsi|emaid/i;
/** Settings whose value is a secret. */
const SECRET_SETTING = /authorizationkey|password|secret|token|tag|pin\b/i;
const SETTING_VALUES = ['value', 'attributeValue', 'actualValue', 'variableAttribute'];

/** The latest frames of one charger, kept only while someone is reading them. */
export class FrameTrace {
  private frames: TracedFrame[] = [];
  private count = 0;
  private untilMs = 0;

  /** Starts the trace, or keeps it going. */
  read(afterNumber: number, nowMs: number): TracedFrame[] {
    this.untilMs = nowMs + TRACE_MS;
    return this.frames.filter(({ number }) => number > afterNumber);
  }

  note(direction: TracedFrame['direction'], text: string, atMs: number): void {
    if (atMs >= this.untilMs) {
      if (this.frames.length > 0) this.frames = [];
      return;
    }
    this.frames = [
      ...this.frames.slice(1 - MAX_FRAMES),
      { number: ++this.count, atMs, direction, frame: withoutSecrets(text) },
    ];
  }
}

function withoutSecrets(text: string): string {
  try {
    const frame: unknown = JSON.parse(text);
    if (Array.isArray(frame)) return JSON.stringify(frame, hideSecrets).slice(0, MAX_FRAME_CHARS);
  } catch {
    // In a broken frame a secret cannot be told from the rest.
  }
  return `[${text.length} characters that are no OCPP frame]`;
}

function hideSecrets(name: string, value: unknown): unknown {
  // The verdict on a tag tells why a car does not start. All else in it may name the driver.
  if (name === 'idTagInfo' || name === 'idTokenInfo') return { status: textOf(fieldsOf(value).status) };
  // In 1.6 a setting's name is in a field called "key".
  if (name !== 'key' && !/^(configuration|unknown)Key$/.test(name) && SECRET_FIELD.test(name)) return HIDDEN;
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  const { key, variable } = value as { key?: unknown; variable?: { name?: unknown } | null };
  const setting = key ?? variable?.name;
  if (typeof setting !== 'string' || !SECRET_SETTING.test(setting)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([field, content]) => [field, SETTING_VALUES.includes(field) ? HIDDEN : content]),
  );
}
