import { createRPCError, type RPCClient } from 'ocpp-rpc';
import { messageOf } from '../../runtime/errors.js';
import type { Logger } from '../../runtime/logger.js';
import { CALL_RESULT_ERROR, type NewerFrame, takeNewerFrames } from '../../runtime/ocpp-frames.js';
import type { Dialect } from './dialect.js';
import { type Fields, fieldsOf, textOf } from './lenient.js';
import type { Link } from './link.js';
import type { Station } from './station.js';

const NOT_STORED = 'The message was not stored; send it again';

/** The method by which ocpp-rpc answers a well-formed call. */
interface Answering extends Pick<RPCClient, 'sendRaw'> {
  _onCall?(messageId: string, action: string, params: unknown): void;
}

/** Learns from a call and its answer. It throws when what it learned cannot be stored. */
export type Observe = (action: string, params: Fields, answer: Fields) => void;

interface OwnAnswersDeps {
  readonly client: RPCClient;
  readonly link: Link;
  readonly station: Station;
  readonly dialect: Pick<Dialect, 'answers' | 'hasNewerFrames'>;
  readonly logger: Logger;
  readonly observe: Observe;
}

/** Answers a charger that has no back office. */
export class OwnAnswers {
  constructor(private readonly deps: OwnAnswersDeps) {
    const { client, dialect } = deps;
    client.handle(async ({ method, params }) => this.answer(method ?? '', params));
    this.answerAtOnce(client as unknown as Answering);
    if (dialect.hasNewerFrames) takeNewerFrames(client, (frame) => this.onNewerFrame(frame));
  }

  /**
   * Our answers are synchronous, so they need none of the promises and the abort signal that the library makes for
   * each call, which cost more than all else that we do with it. Should the method be renamed, `handle` still answers.
   */
  private answerAtOnce(client: Answering): void {
    const byLibrary = client._onCall;
    client._onCall = (messageId, action, params): void => {
      if (!this.deps.link.isOpen || !Object.hasOwn(this.deps.dialect.answers, action)) {
        byLibrary?.call(client, messageId, action, params);
        return;
      }
      let frame: unknown[];
      try {
        frame = [3, messageId, this.answer(action, params)];
      } catch {
        frame = [4, messageId, 'InternalError', NOT_STORED, {}];
      }
      client.sendRaw(JSON.stringify(frame));
    };
  }

  /** Neither kind may be answered. We open no event stream, and have no use for what one brings. */
  private onNewerFrame([type, , name]: NewerFrame): void {
    const what = (textOf(name) ?? '').slice(0, 40);
    if (type === CALL_RESULT_ERROR) this.deps.station.problem(`could not use an answer of ours: ${what}`);
    else if (what !== 'NotifyPeriodicEventStream')
      this.deps.station.problem(`sent ${what} in a frame that takes no answer; it was not acted on`);
  }

  private answer(action: string, given: unknown): Fields {
    const { client, station, dialect, logger, observe } = this.deps;
    const answerTo = Object.hasOwn(dialect.answers, action) ? dialect.answers[action] : undefined;
    if (!answerTo) {
      station.problem(
        `sent ${action.slice(0, 40)}, which we do not know in ${client.protocol || 'its version'}; it may be mixing OCPP versions`,
      );
      throw createRPCError('NotImplemented', 'No such action in this version of OCPP');
    }
    try {
      const params = fieldsOf(given);
      const answer = answerTo(station, params);
      observe(action, params, answer);
      return answer;
    } catch (error) {
      // The library would pass our own error text on to the charger.
      logger.error({ chargerId: station.chargerId, action, fault: messageOf(error) }, 'could not handle a message');
      throw createRPCError('InternalError', NOT_STORED);
    }
  }
}
