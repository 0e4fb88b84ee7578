import type { VNode } from 'preact';
import qrcode from 'qrcode-generator';
import { linkWith } from '../logins.js';

export function DriverLink({ token }: { token: string }): VNode {
  const link = linkWith(token);
  const code = qrcode(0, 'M');
  code.addData(link);
  code.make();
  return (
    <div class="row">
      <img class="qr" src={code.createDataURL(4, 16)} alt="QR code of the driver's link" />
      <div>
        <a href={link} target="_blank" rel="noreferrer">
          The driver's page
        </a>
        <p>
          <code>{link}</code>
        </p>
        <p class="soft">Whoever has this link controls the charger's sessions. It is not shown again.</p>
      </div>
    </div>
  );
}
