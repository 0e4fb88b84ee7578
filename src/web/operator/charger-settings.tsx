import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ChargerView } from '../../bsp/api/schemas.js';
import { call, chargerPath, type Login, useAction } from '../api.js';
import { kW } from '../format.js';
import { Card, Failure, Field, Form, Terms } from '../widgets.js';
import { DriverLink } from './driver-link.js';

const SECURITY_PROFILES = ['0: nothing', '1: password', '2: password over TLS', '3: client certificate'];

interface Props {
  readonly login: Login;
  readonly charger: ChargerView;
  readonly onChanged: () => void;
}

export function ChargerSettings({ login, charger, onChanged }: Props): VNode {
  const { id, driver, area, securityProfile, certificateName, exportLimitW, upstream } = charger;
  const [isEditing, setIsEditing] = useState(false);
  const [driverToken, setDriverToken] = useState<string>();
  const action = useAction(onChanged);
  const save = async (data: FormData): Promise<void> => {
    const text = (name: string): string | null => String(data.get(name)).trim() || null;
    const exportKw = Number(data.get('exportKw'));
    if (!(exportKw >= 0)) throw new Error('give what the site may feed in as kW, or 0');
    const body = {
      exportLimitW: Math.round(1_000 * exportKw),
      driver: text('driver'),
      area: text('area'),
      certificateName: text('certificateName'),
      upstream: text('upstream'),
      securityProfile: Number(data.get('securityProfile')),
      password: String(data.get('password')) || undefined,
    };
    const question = "A new driver gets a new link, and the former driver's link, car and own week are dropped. Go on?";
    if (body.driver !== driver && !confirm(question)) return;
    const changed = await call<{ driverToken?: string }>(login.token, chargerPath(id), { method: 'PATCH', body });
    setDriverToken(changed.driverToken ?? driverToken);
    setIsEditing(false);
  };
  const renewLink = async (): Promise<void> => {
    if (!confirm('The present link will stop working. Make a new one?')) return;
    const path = `${chargerPath(id)}/driver-token`;
    setDriverToken((await call<{ token: string }>(login.token, path, { method: 'POST' })).token);
  };
  const tools = !isEditing && (
    <>
      <button type="button" onClick={() => action.run(renewLink)}>
        New link and QR code…
      </button>
      <button type="button" onClick={() => setIsEditing(true)}>
        Edit
      </button>
    </>
  );
  return (
    <Card title="Driver and settings" width="half" tools={tools}>
      {isEditing ? (
        <Form action={action} onSubmit={save}>
          <Field
            label="Driver, as named on the monthly statement"
            name="driver"
            maxLength={100}
            defaultValue={driver ?? ''}
          />
          <Field label="Area of the local grid" name="area" defaultValue={area ?? ''} />
          <Field
            label="The most that the owner lets the site feed in, kW; 0 allows no discharge"
            name="exportKw"
            type="number"
            defaultValue={exportLimitW / 1_000}
          />
          <label class="field">
            Security profile
            <select name="securityProfile">
              {SECURITY_PROFILES.map((name, profile) => (
                <option key={name} value={profile} selected={profile === securityProfile}>
                  {name}
                </option>
              ))}
            </select>
          </label>
          <Field
            label="Name in its certificate, if that is not its id"
            name="certificateName"
            defaultValue={certificateName ?? ''}
          />
          <Field
            label="Whole address of its back office, if it has one; a change waits until no session is running"
            name="upstream"
            placeholder="wss://"
            defaultValue={upstream ?? ''}
          />
          <Field
            label="New password: the one that its back office knows, or else 16 characters or more; empty keeps the present one"
            name="password"
            autocomplete="off"
          />
          <div class="row">
            <button type="submit" class="primary">
              Save
            </button>
            <button type="button" onClick={() => setIsEditing(false)}>
              Cancel
            </button>
          </div>
        </Form>
      ) : (
        <>
          <Terms
            kind="facts"
            of={[
              ['Driver', driver ?? 'not named'],
              ['Area', area ?? 'none'],
              ['May feed in', exportLimitW > 0 ? kW(exportLimitW) : 'nothing'],
              ['Security profile', SECURITY_PROFILES[securityProfile]],
            ]}
          />
          <Failure of={action} />
        </>
      )}
      {driverToken ? (
        <DriverLink token={driverToken} />
      ) : (
        <p class="soft">The gateway keeps only a hash of the driver's link, so it cannot show that again.</p>
      )}
    </Card>
  );
}
