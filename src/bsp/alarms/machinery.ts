import { DAY_MS } from '../../../chaincode/rules/units.js';
import { seconds } from '../../report/format.js';
import { messageOf } from '../../runtime/errors.js';
import type { JobReport } from '../../runtime/job-watch.js';
import { type CertificateFiles, readCertificate } from '../../runtime/tls.js';
import type { Cause } from './alarm.js';

const EXPIRY_NOTICE_MS = 7 * DAY_MS;

export function stalledJobs(jobs: readonly JobReport[]): Cause[] {
  return jobs
    .filter(({ isStalled }) => isStalled)
    .map(({ name, sinceSuccessMs, fault }) => ({
      id: `stalled-${name}`,
      severity: 'critical',
      what: `The job "${name}" has not succeeded for ${seconds(sinceSuccessMs)}: ${fault ?? 'it is not being run'}.`,
      todo: 'Mend that cause, and it goes on by itself. If there is none to mend, restart the gateway.',
    }));
}

/** `certificates` are by the name of their setting. */
export function certificateCauses(
  certificates: Record<string, CertificateFiles | null>,
  nowMs: number,
  then = 'They are taken up without a restart.',
): Cause[] {
  return Object.entries(certificates).flatMap(([name, files]): Cause[] => {
    const what = files && faultInCertificate(files, nowMs);
    const todo = `Put a new certificate and key in their place. ${then}`;
    return what ? [{ id: `certificate-${name}`, severity: 'warning', what, todo }] : [];
  });
}

function faultInCertificate(files: CertificateFiles, nowMs: number): string | null {
  try {
    const endsMs = Date.parse(readCertificate(files).leaf.validTo);
    if (endsMs - nowMs > EXPIRY_NOTICE_MS) return null;
    return `${files.certFile} ${endsMs > nowMs ? 'expires' : 'has expired'} at ${new Date(endsMs).toISOString()}.`;
  } catch (error) {
    return `${messageOf(error)}.`;
  }
}
