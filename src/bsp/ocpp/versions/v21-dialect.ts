import { toldBy } from '../answer.js';
import type { Dialect } from '../dialect.js';
import { type Fields, fieldsOf, integerOf, keywordOf, listOf } from '../lenient.js';
import { answers } from './v21-answers.js';
import { ocpp201 } from './v201-dialect.js';

/** A station may limit the items of one request. */
const MOST_EVSES_ASKED = 2;
const V2X_VARIABLES = ['Enabled', 'SupportedOperationModes'];

function saysOff({ variable, attributeValue }: Fields): boolean {
  const value = keywordOf(attributeValue);
  if (value === undefined) return false;
  return keywordOf(fieldsOf(variable).name) === 'enabled' ? value === 'false' : !value.includes('centralsetpoint');
}

/** All that we use of 2.0.1 is valid in 2.1. */
export const ocpp21: Dialect = {
  ...ocpp201,
  answers,
  hasNewerFrames: true,

  // Each EVSE has a controller of its own.
  readV2x(call, connectorIds) {
    const asked = connectorIds.slice(0, MOST_EVSES_ASKED);
    const getVariableData = asked.flatMap((id) =>
      V2X_VARIABLES.map((name) => ({ component: { name: 'V2XChargingCtrlr', evse: { id } }, variable: { name } })),
    );
    return toldBy(call('GetVariables', { getVariableData }), (reply) => {
      const off = listOf(reply.getVariableResult).map(fieldsOf).filter(saysOff);
      const isOff = (id: number): boolean =>
        off.some(({ component }) => (integerOf(fieldsOf(fieldsOf(component).evse).id) ?? id) === id);
      return { answer: 'accepted', value: !connectorIds.every(isOff) };
    });
  },
};
