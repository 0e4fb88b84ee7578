const TIME_OF_DAY = /^(\d{1,2})[:.h](\d\d)(?::\d\d)?\s*(?:([ap])\.?m\.?)?$/i;

/** 7:30, 07.30, 07:30:00 or 7:30 AM as HH:MM; null for anything else. */
export function parseTimeOfDay(text: string): string | null {
  const [, hours, minutes, half] = TIME_OF_DAY.exec(text.trim()) ?? [];
  if (minutes === undefined || Number(minutes) > 59 || Number(hours) > (half ? 12 : 23)) return null;
  const hour = half ? (Number(hours) % 12) + (half.toLowerCase() === 'p' ? 12 : 0) : Number(hours);
  return `${String(hour).padStart(2, '0')}:${minutes}`;
}
