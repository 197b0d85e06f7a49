// The plant's time. The browser's own zone and clock play no part.
// A moment is milliseconds since 1970 or an ISO time with its offset. A wall time has no offset.

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const WEEKDAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

let wallClock;

export function useZone(timeZone) {
  // Swedish writes dates as ISO 8601 does.
  wallClock = new Intl.DateTimeFormat("sv-SE", { timeZone, dateStyle: "short", timeStyle: "medium" });
}

export const ms = (moment) => new Date(moment).getTime();
export const iso = (moment) => new Date(moment).toISOString();

/** As 2026-03-02T08:00:00. */
export const wall = (moment) => wallClock.format(ms(moment)).replace(" ", "T");

const offsetAt = (moment) => Math.round((ms(`${wall(moment)}Z`) - ms(moment)) / MINUTE) * MINUTE;

/** When the plant's clocks showed this: twice if they went back, and never if they skipped it. */
export function momentsOf(wallTime) {
  const asUtc = ms(`${wallTime}Z`);
  const candidates = new Set([asUtc - offsetAt(asUtc - DAY), asUtc - offsetAt(asUtc + DAY)]);
  return [...candidates].filter((moment) => moment + offsetAt(moment) === asUtc);
}

/** For where it does not matter which. */
export const momentNear = (wallTime) =>
  momentsOf(wallTime)[0] ?? ms(`${wallTime}Z`) - offsetAt(`${wallTime}Z`);

/** As "Mon 2 Mar 08:00", with the year unless it is that of `now`. */
export function when(moment, now) {
  const text = wall(moment);
  const date = new Date(`${text}Z`);
  const year = now && wall(now).startsWith(text.slice(0, 4)) ? "" : ` ${text.slice(0, 4)}`;
  const day = `${WEEKDAYS[date.getUTCDay()]} ${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`;
  return `${day}${year} ${text.slice(11, 16)}`;
}

export function duration(span) {
  if (span < MINUTE) return `${Math.round(span / 1000)} s`;
  if (span < 90 * MINUTE) return `${Math.round(span / MINUTE)} min`;
  return span < 2 * DAY ? `${Math.round(span / HOUR)} h` : `${Math.round(span / DAY)} days`;
}

/** As "in 5 h" or "20 min ago". */
export function relative(moment, now) {
  const ahead = ms(moment) - ms(now);
  if (Math.abs(ahead) < MINUTE) return "just now";
  return ahead > 0 ? `in ${duration(ahead)}` : `${duration(-ahead)} ago`;
}
