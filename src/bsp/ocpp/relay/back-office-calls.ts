import { messageOf } from '../../../runtime/errors.js';
import { mayHaveTaken } from '../answer.js';
import { type Fields, keywordOf, textOf } from '../lenient.js';
import { type AnswerFrame, type CallFrame, errorText, type Learn, OpenCalls, resultText } from './frames.js';
import { withNewPassword } from './passwords.js';
import { deliverBesideOurLimit } from './profile-calls.js';
import { profileCallOf } from './profiles.js';
import type { Relayed, Trigger } from './relayed.js';
import { answerToWrite, type SettingField, settingsWrittenBy } from './setting-fields.js';
import { showTheirs, valueForBoth } from './settings.js';
import type { Upstream } from './upstream.js';

const MOST_WAITING = 50;
/** Its sender has given up by then, and a start or a reset must not happen long after it was meant. */
const LONGEST_WAIT_MS = 60_000;
/** Of our own time-out: an update or a list of tags takes a charger longer than a limit does. */
const PATIENCE = 3;

/** The back office's calls on their way to the charger, one at a time, and its answers on their way back. */
export class BackOfficeCalls {
  private readonly open = new OpenCalls<(answer: AnswerFrame) => void>(MOST_WAITING);
  private waiting = 0;
  private taken = 0;
  /** Calls up to this number came over a socket that is lost. */
  private lostUpTo = 0;
  private endTurn: () => void = () => {};

  constructor(
    private readonly relayed: Relayed,
    private readonly upstream: Upstream,
    private readonly onTrigger: (message: Trigger) => void,
  ) {}

  get hasOpenCalls(): boolean {
    return !this.open.isEmpty;
  }

  take(call: CallFrame): void {
    const { requester, queue, logger } = this.relayed;
    if (this.waiting >= MOST_WAITING) {
      this.upstream.send(errorText(call.id, `${MOST_WAITING} calls are waiting for the charger already`));
      return;
    }
    const [number, cameMs] = [++this.taken, requester.nowMs()];
    const reply = (text: string): void => {
      if (number > this.lostUpTo) this.upstream.send(text);
    };
    const run = async (): Promise<void> => {
      this.waiting -= 1;
      if (number <= this.lostUpTo) return;
      if (requester.nowMs() - cameMs > LONGEST_WAIT_MS)
        return reply(errorText(call.id, 'The charger was busy for too long'));
      await this.deliver(call, reply).catch((error) => {
        const { chargerId } = requester.station;
        logger.error(
          { chargerId, action: call.action, fault: messageOf(error) },
          "could not relay a back office's call",
        );
        reply(errorText(call.id, 'The call could not be relayed'));
      });
    };
    this.waiting += 1;
    queue.put(`upstream/${number}`, { rank: 'upstream', run });
  }

  awaits({ id }: AnswerFrame): boolean {
    return this.open.has(id);
  }

  answered(answer: AnswerFrame): void {
    this.open.take(answer.id)?.(answer);
  }

  /** Those that wait are dropped, as a charger would never have heard of them. */
  lostUpstream(): void {
    this.lostUpTo = this.taken;
  }

  lostCharger(): void {
    this.lostUpstream();
    this.endTurn();
  }

  private deliver(call: CallFrame, reply: (text: string) => void): Promise<void> {
    const { action, params } = call;
    const [profileCall, writes] = [profileCallOf(action, params), settingsWrittenBy(action, params)];
    if (profileCall)
      return deliverBesideOurLimit(this.relayed, profileCall, (learn) => this.exchange(call, reply, learn));
    if (writes.length > 0) return this.deliverSettings(call, writes, reply);
    this.foresee(call);
    return this.exchange(call, reply, () => {});
  }

  /** What follows from these must not be taken for the charger's own doing, or for ours. */
  private foresee({ action, params }: CallFrame): void {
    const { station, nowMs } = this.relayed.requester;
    const asked = action.endsWith('TriggerMessage') ? keywordOf(params.requestedMessage) : undefined;
    if (asked === 'bootnotification') station.bootAskedMs = nowMs();
    if (asked === 'heartbeat') this.onTrigger('Heartbeat');
    if (asked === 'metervalues') this.onTrigger('MeterValues');
    const isStop = action === 'RemoteStopTransaction' || action === 'RequestStopTransaction';
    const stopped = isStop ? station.connectorWith(textOf(params.transactionId)) : undefined;
    if (stopped) stopped.stopOrderedMs = nowMs();
  }

  /** An answer that comes after our patience has ended is still learned from, and passed on. */
  private exchange({ id, text }: CallFrame, reply: (text: string) => void, learn: Learn): Promise<void> {
    const { link, station } = this.relayed.requester;
    return link.inTurn(
      () =>
        new Promise<void>((resolve) => {
          if (!link.isOpen) return resolve();
          const end = (): void => {
            clearTimeout(timer);
            resolve();
          };
          const timer = setTimeout(end, PATIENCE * link.callTimeoutMs);
          this.endTurn = end;
          this.open.add(id, ({ payload, text: answerText }) => {
            const isChanged = payload !== null && showTheirs(station.relay.record.settings, payload);
            end();
            reply(isChanged ? resultText(id, payload) : answerText);
            learn(payload);
          });
          link.write(text);
        }),
    );
  }

  /** Where the charger takes a value that serves both, the back office's own is only shown back to it. */
  private async deliverSettings(
    call: CallFrame,
    writes: readonly SettingField[],
    reply: (text: string) => void,
  ): Promise<void> {
    const { link, station } = this.relayed.requester;
    const { settings } = station.relay.record;
    const followPassword = this.followPassword(writes.find(({ setting }) => setting === 'password')?.value);
    const learnFrom = (payload: Fields | null, shared: ReadonlyMap<SettingField, string>): void => {
      followPassword(payload);
      for (const write of writes)
        if (mayHaveTaken(answerToWrite(write.setting, payload))) this.noteTheirs(write, shared.get(write));
    };
    const shared = new Map<SettingField, string>();
    for (const write of writes) {
      const value = valueForBoth(settings, write.setting, write.value);
      if (value !== undefined) shared.set(write, value);
      if (value !== undefined) write.replace(value);
    }
    const payload = shared.size === 0 ? null : await link.call(call.action, call.params).catch(() => null);
    if (payload && [...shared.keys()].every(({ setting }) => mayHaveTaken(answerToWrite(setting, payload)))) {
      learnFrom(payload, shared);
      reply(resultText(call.id, payload));
    } else await this.exchange(call, reply, (answer) => learnFrom(answer, new Map()));
  }

  private noteTheirs({ setting, value }: SettingField, ours: string | undefined): void {
    const { relay } = this.relayed.requester.station;
    if (setting === 'heartbeatS' && Number(value) > 0) relay.remember({ heartbeatS: Number(value) });
    if (setting !== 'intervalS' && setting !== 'measurands') return;
    const { settings } = relay.record;
    relay.remember({ settings: { ...settings, [setting]: { ...settings?.[setting], theirs: value, ours } } });
    this.relayed.renewSetting(setting, ours ?? value);
  }

  /** Before the charger hears of it, or a cut at the wrong moment would lock the charger out. */
  private followPassword(password: string | undefined): Learn {
    if (password === undefined) return () => {};
    const { relay } = this.relayed.requester.station;
    const [{ passwords }, { mayRedial }] = [relay.record, this.upstream];
    const followed = withNewPassword(this.relayed.registered(), passwords, password);
    relay.remember({ passwords: followed });
    this.upstream.mayRedial = false;
    return (payload) => {
      if (mayHaveTaken(answerToWrite('password', payload)) || relay.record.passwords !== followed) return;
      relay.remember({ passwords });
      this.upstream.mayRedial = mayRedial;
    };
  }
}
