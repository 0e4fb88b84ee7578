/**
 * To format 2. The fleet's past sessions become habits, of no charger and with no energy taken, since format 1 kept
 * neither. A running session's battery is credited as a slow charge would have left it.
 */
export const LEARN_HABITS = `
  INSERT INTO documents SELECT 'habits', '', rows FROM (
    SELECT json_group_array(json_array(json ->> 'pluggedMs', json ->> 'leftMs', json ->> 'statedDepartureMs',
      json ->> 'energyWh', 0, NULL, 0, json ->> 'floorW', json ->> 'fullW')) AS rows
    FROM (SELECT json FROM documents WHERE collection = 'past-sessions' ORDER BY json ->> 'leftMs')
  ) WHERE rows != '[]';
  DELETE FROM documents WHERE collection = 'past-sessions';
  UPDATE documents SET json = json_set(json, '$.steps.uptake', 1, '$.steps.reactiveVar', 0,
    '$.chargedWh', 0.85 * (json ->> 'deliveredWh'), '$.surelyChargedWh', 0.6 * (json ->> 'deliveredWh'))
  WHERE collection = 'sessions';`;

/** To format 3. No pause has been seen to work yet, and a running session has no start value of its meter. */
export const EARN_TRUST = `
  UPDATE documents SET json = json_insert(json, '$.transactionId', json ->> 'id', '$.isRefused', json('false'),
    '$.interruption', NULL, '$.opening', NULL, '$.openedMs', json ->> 'pluggedMs', '$.freeW', json ->> 'peakW',
    '$.needs', NULL, '$.hasLimited', json(iif(json ->> 'limit' IS NULL, 'false', 'true')), '$.lifted', NULL)
  WHERE collection = 'sessions';
  UPDATE documents SET json = json_insert(json, '$.pauseEndsTransaction', json('false'), '$.lastTest', NULL,
    '$.resumesAfterPause', json(iif(json ->> 'sleptThroughPause', 'false', 'null')), '$.cutShortUntilMs', json('{}'))
  WHERE collection = 'track-records';`;

/**
 * To format 6. Chargers get a car, and ended sessions their energy. Rewards were kept for 32 days, so those of sessions
 * that ended longer before the last sample are unknown here, and not zero.
 */
export const REMEMBER_DRIVERS = `
  UPDATE documents SET json = json_insert(json, '$.car', NULL) WHERE collection = 'chargers';
  ALTER TABLE ended_sessions ADD COLUMN energyWh INTEGER;
  INSERT INTO documents SELECT 'earnings-span', 'fromMs', CAST(key AS INTEGER) - 32 * 86400000
  FROM documents WHERE collection = 'samples' ORDER BY key DESC LIMIT 1;`;

/** To format 7. No site may export, no charger has been seen to discharge, and every bid is a first one. */
export const ALLOW_DISCHARGE = `
  UPDATE documents SET json = json_insert(json, '$.exportLimitW', 0) WHERE collection = 'chargers';
  UPDATE documents SET json = json_insert(json, '$.discharges', NULL) WHERE collection = 'track-records';
  UPDATE documents SET json = json_insert(json, '$.lastTest.discharges', NULL, '$.lastTest.dischargedW', NULL)
  WHERE collection = 'track-records' AND json ->> 'lastTest' IS NOT NULL;
  UPDATE documents SET json = json_insert(json, '$.battery', NULL) WHERE collection = 'sessions';
  UPDATE documents SET json = json_insert(json, '$.discharged', json('[]')) WHERE collection = 'listings';
  UPDATE documents SET json = json_insert(json, '$.kind', json ->> 'direction') WHERE collection = 'bids';`;

/** To format 10. No charger has a back office. */
export const ALLOW_UPSTREAM = `
  UPDATE documents SET json = json_insert(json, '$.upstream', NULL) WHERE collection = 'chargers';`;
