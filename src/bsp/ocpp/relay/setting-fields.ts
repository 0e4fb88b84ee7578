// Where the messages of each OCPP version hold the settings that a relay must know of.

import { type Answer, answerIn } from '../answer.js';
import { type Fields, fieldsOf, keywordOf, listOf } from '../lenient.js';

export type WatchedSetting = 'intervalS' | 'measurands' | 'heartbeatS' | 'password';

const NAMES = new Map<string | undefined, WatchedSetting>([
  ['metervaluesampleinterval', 'intervalS'],
  ['metervaluessampleddata', 'measurands'],
  ['heartbeatinterval', 'heartbeatS'],
  ['authorizationkey', 'password'],
  ['sampleddatactrlr.txupdatedinterval', 'intervalS'],
  ['sampleddatactrlr.txupdatedmeasurands', 'measurands'],
  ['ocppcommctrlr.heartbeatinterval', 'heartbeatS'],
  ['securityctrlr.basicauthpassword', 'password'],
]);

export interface SettingField {
  readonly setting: WatchedSetting;
  readonly value: string;
  /** Changes the parsed message. */
  replace(value: string): void;
}

function settingOf({ key, component, variable }: Fields): WatchedSetting | undefined {
  const nameOf = (named: unknown): string | undefined => keywordOf(fieldsOf(named).name);
  return NAMES.get(keywordOf(key) ?? `${nameOf(component)}.${nameOf(variable)}`);
}

function fieldAt(setting: WatchedSetting | undefined, holder: Fields, name: string): SettingField[] {
  const value = holder[name];
  const isActual = (keywordOf(holder.attributeType ?? holder.type) ?? 'actual') === 'actual';
  if (setting === undefined || !isActual || (typeof value !== 'string' && typeof value !== 'number')) return [];
  return [{ setting, value: String(value), replace: (other) => Object.assign(holder, { [name]: other }) }];
}

function fieldsIn(items: unknown, name: string): SettingField[] {
  return listOf(items)
    .map(fieldsOf)
    .flatMap((item) => fieldAt(settingOf(item), item, name));
}

export function settingsWrittenBy(action: string, params: Fields): SettingField[] {
  if (action === 'ChangeConfiguration') return fieldsIn(params, 'value');
  return action === 'SetVariables' ? fieldsIn(params.setVariableData, 'attributeValue') : [];
}

/** What the charger made of one of those. Null is an error for an answer. */
export function answerToWrite(setting: WatchedSetting, payload: Fields | null): Answer {
  const results = listOf(payload?.setVariableResult).map(fieldsOf);
  const result = results.find((one) => settingOf(one) === setting) ?? (results.length === 1 ? results[0] : undefined);
  return answerIn(payload?.status ?? result?.attributeStatus);
}

/** In the answer to a GetConfiguration or GetVariables, or in a NotifyReport. */
export function settingsShownIn({ configurationKey, getVariableResult, reportData }: Fields): SettingField[] {
  const reported = listOf(reportData)
    .map(fieldsOf)
    .flatMap((item) =>
      listOf(item.variableAttribute).flatMap((one) => fieldAt(settingOf(item), fieldsOf(one), 'value')),
    );
  return [...fieldsIn(configurationKey, 'value'), ...fieldsIn(getVariableResult, 'attributeValue'), ...reported];
}
