import { endMs, flatProfile } from './profile-store.js';

/** In place of a reply: none at all, or a CALLERROR. */
export const SILENCE = null;
export const callError = (errorCode) => ({ errorCode });

const KEY_OF_VARIABLE = {
  TxUpdatedMeasurands: 'MeterValuesSampledData',
  TxUpdatedInterval: 'MeterValueSampleInterval',
  RateUnit: 'ChargingScheduleAllowedChargingRateUnit',
  ProfileStackLevel: 'ChargeProfileMaxStackLevel',
};

const verdict = (isAccepted, otherwise = 'Rejected') => ({ status: isAccepted ? 'Accepted' : otherwise });

function write(box, key, value) {
  if (!(key in box.settings)) return box.isNewer ? 'UnknownVariable' : 'NotSupported';
  const status = box.traits.onWrite?.(key, value) ?? 'Accepted';
  if (status === 'Accepted') box.settings[key] = value;
  if (status === 'RebootRequired') box.settingsAfterBoot[key] = value;
  return status;
}

function read(box, name) {
  const [VendorName, Model] = box.traits.make;
  const value = { VendorName, Model }[name] ?? box.settings[KEY_OF_VARIABLE[name]];
  return name === 'RateUnit' ? value.replace('Current', 'A').replace('Power', 'W') : value;
}

function remoteStart(box, connectorId, tag) {
  const bay = box.bay(connectorId);
  const canStart = bay.isPlugged && !bay.tx;
  if (canStart) box.after(1_000, () => box.start(connectorId, tag));
  return verdict(canStart);
}

function remoteStop(box, { transactionId }) {
  const bay = box.bays.find(({ tx }) => tx?.id === transactionId);
  if (bay) box.next(() => box.stop('Remote', { connectorId: bay.id }));
  return verdict(bay);
}

/** What a wallbox answers when nothing is wrong with it, for both versions. */
export const USUAL = {
  GetConfiguration(box, { key: keys = Object.keys(box.settings) }) {
    const known = keys.filter((key) => key in box.settings);
    return {
      configurationKey: known.map((key) => ({ key, readonly: false, value: box.settings[key] })),
      unknownKey: keys.filter((key) => !known.includes(key)),
    };
  },

  ChangeConfiguration: (box, { key, value }) => ({ status: write(box, key, value) }),

  GetVariables: (box, { getVariableData }) => ({
    getVariableResult: getVariableData.map(({ component, variable }) => {
      const attributeValue = read(box, variable.name);
      const attributeStatus = attributeValue === undefined ? 'UnknownVariable' : 'Accepted';
      return { component, variable, attributeValue, attributeStatus };
    }),
  }),

  SetVariables: (box, { setVariableData }) => ({
    setVariableResult: setVariableData.map(({ component, variable, attributeValue }) => ({
      component,
      variable,
      attributeStatus: write(box, KEY_OF_VARIABLE[variable.name], attributeValue),
    })),
  }),

  TriggerMessage(box, { requestedMessage, connectorId, evse }) {
    const asked = connectorId ?? evse?.id;
    const bays = box.bays.filter(({ id }) => asked === undefined || id === asked);
    const running = bays.filter(({ tx }) => tx);
    const jobs = {
      // 2.0.1 repeats no boot that was accepted (F06.FR.17), and names a status by its connector (F06.FR.12).
      BootNotification: box.isNewer ? [] : [() => box.boot()],
      StatusNotification: box.isNewer && !evse?.connectorId ? [] : bays.map((bay) => () => box.sendStatus(bay)),
      Heartbeat: [() => box.say('Heartbeat', {})],
      MeterValues: running.map((bay) => () => box.sendReading(bay)),
      TransactionEvent: running.map((bay) => () => box.sendReading(bay)),
    }[requestedMessage];
    for (const job of jobs ?? []) box.next(job);
    return jobs ? verdict(jobs.length > 0) : { status: 'NotImplemented' };
  },

  SetChargingProfile(box, { connectorId, evseId, csChargingProfiles, chargingProfile }) {
    const profile = flatProfile(connectorId ?? evseId, csChargingProfiles ?? chargingProfile);
    const refusal = box.traits.refuses?.(profile);
    if (refusal === SILENCE) return SILENCE;
    if (refusal) return refusal === true ? verdict(false) : refusal;
    const { tx } = box.bay(profile.connectorId) ?? {};
    const { transactionId = box.isNewer ? null : tx?.id } = profile.wire;
    if (profile.purpose === 'TxProfile' && (!tx || transactionId !== tx.id)) return verdict(false);
    if (profile.stackLevel > Number(box.settings.ChargeProfileMaxStackLevel)) return verdict(false);
    if (!box.store.put(profile)) return verdict(false);
    const nowMs = box.nowMs();
    box.taken.push({ ...profile, lastsMs: endMs(profile, tx?.startedMs ?? nowMs, nowMs) - nowMs });
    return verdict(true);
  },

  ClearChargingProfile(box, { chargingProfileId, chargingProfileCriteria, id = chargingProfileId, ...older }) {
    const { evseId, connectorId = evseId, chargingProfilePurpose, stackLevel } = chargingProfileCriteria ?? older;
    const criteria = id === undefined ? { connectorId, purpose: chargingProfilePurpose, stackLevel } : { id };
    return verdict(box.store.clear(criteria), 'Unknown');
  },

  GetCompositeSchedule(box, { evseId, connectorId = evseId, duration, chargingRateUnit }) {
    const takesAmps = box.settings.ChargingScheduleAllowedChargingRateUnit?.includes('Current') ?? true;
    const [unit, nowMs] = [chargingRateUnit ?? (takesAmps ? 'A' : 'W'), box.nowMs()];
    if (connectorId > box.bays.length) return verdict(false);
    const periods = box.store.composite(
      connectorId,
      box.bay(connectorId)?.tx?.startedMs ?? nowMs,
      nowMs,
      duration,
      unit,
    );
    const schedule = { duration, chargingRateUnit: unit, chargingSchedulePeriod: periods };
    const scheduleStart = box.stamp();
    return box.isNewer
      ? { status: 'Accepted', schedule: { evseId, scheduleStart, ...schedule } }
      : {
          status: 'Accepted',
          connectorId,
          scheduleStart,
          chargingSchedule: { startSchedule: scheduleStart, ...schedule },
        };
  },

  GetChargingProfiles(box, { requestId, evseId, chargingProfile }) {
    const { chargingProfileId: id, chargingProfilePurpose: purpose, stackLevel, chargingLimitSource } = chargingProfile;
    const isAsked = chargingLimitSource?.includes('CSO') ?? true;
    const found = isAsked ? box.store.matching({ connectorId: evseId, id, purpose, stackLevel }) : [];
    for (const [i, { connectorId, wire }] of found.entries()) {
      const report = { requestId, chargingLimitSource: 'CSO', evseId: connectorId, chargingProfile: [wire] };
      box.next(() => box.say('ReportChargingProfiles', { ...report, tbc: i < found.length - 1 }));
    }
    return verdict(found.length > 0, 'NoProfiles');
  },

  RemoteStartTransaction: (box, { connectorId = 1, idTag }) => remoteStart(box, connectorId, idTag),
  RequestStartTransaction: (box, { evseId = 1, idToken }) => remoteStart(box, evseId, idToken.idToken),
  RemoteStopTransaction: remoteStop,
  RequestStopTransaction: remoteStop,
};
