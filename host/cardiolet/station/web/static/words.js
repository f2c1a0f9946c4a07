// Measurements as they are read. An unknown one is a dash, never its last value.

const UNKNOWN = "– –";
const STATES = { starting: "Starting…", silent: "No data", ended: "The recording has ended" };

export const whole = (value) => (value == null ? UNKNOWN : String(Math.round(value)));

export function millivolts(uv) {
  if (uv == null) return UNKNOWN;
  const size = (Math.abs(uv) / 1000).toFixed(2);
  return size === "0.00" ? size : (uv < 0 ? "−" : "+") + size;
}

const two = (number) => String(Math.floor(number)).padStart(2, "0");

export const timeOfDay = (seconds) => new Date(seconds * 1000).toLocaleTimeString("en-GB");

export function dateAndTime(seconds) {
  const date = new Date(seconds * 1000);
  return `${date.getFullYear()}-${two(date.getMonth() + 1)}-${two(date.getDate())} ${timeOfDay(seconds)}`;
}

export function duration(seconds) {
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  return `${hours ? `${hours}:${two(minutes)}` : minutes}:${two(seconds % 60)}`;
}

/** By an entry's `recovered`. */
export const ORIGINS = ["", "from the board's record", "from the board's record, time approximate"];

/** The texts for a bed's `data-show` elements. */
export function describe(summary) {
  const { name, patient, source, state, numbers, settings, audio_pause_s, alarms } = summary;
  const levels = numbers.st_uv.filter((uv) => uv !== null);
  const paused = audio_pause_s ? `Audio paused ${duration(audio_pause_s)} · ` : "";
  const messages = alarms.filter((alarm) => alarm.state === "message").map((alarm) => alarm.title);
  const high = Math.min(settings.hr_high ?? Infinity, settings.extreme_tachy);
  const low = Math.max(settings.hr_low ?? 0, settings.extreme_brady);
  return {
    name,
    patient,
    source,
    who: paused + (patient || source),
    demo: summary.demo ? "DEMO: not a patient" : "",
    off: summary.alarms_off,
    messages: messages.join(", "),
    state: STATES[state] ?? "",
    hr: whole(numbers.hr),
    limits: high ? `${high}\n${low}` : "",
    pvc: whole(numbers.pvc_rate),
    quality: whole(numbers.sqi_db),
    st: millivolts(levels.sort((a, b) => Math.abs(b) - Math.abs(a))[0]),
  };
}

/** Priority is marked by more than colour. */
export function alarmText({ priority, state }, title) {
  if (state === "message") return title;
  return `${"!".repeat(priority)} ${title}${{ acknowledged: " ✓", latched: " (ended)" }[state] ?? ""}`;
}

export const isUnheeded = ({ state }) => state === "active" || state === "latched";

export const alarmAttributes = ({ priority, state }) => ({
  class: "alarm",
  "data-priority": priority,
  "data-state": state,
});
