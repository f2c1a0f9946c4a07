// Measurements as they are read. An unknown one is a dash, never its last value.

const UNKNOWN = "– –";
const STATES = { starting: "Starting…", silent: "No data", ended: "The recording has ended" };

export const whole = (value) => (value == null ? UNKNOWN : String(Math.round(value)));

export function millivolts(uv) {
  if (uv == null) return UNKNOWN;
  const size = (Math.abs(uv) / 1000).toFixed(2);
  return size === "0.00" ? size : (uv < 0 ? "−" : "+") + size;
}

export const timeOfDay = (seconds) => new Date(seconds * 1000).toLocaleTimeString("en-GB");
export const minutes = (seconds) =>
  `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;

/** The texts for a bed's `data-show` elements. */
export function describe({ name, patient, source, state, numbers, settings, audio_pause_s }) {
  const levels = numbers.st_uv.filter((uv) => uv !== null);
  const paused = audio_pause_s ? `Audio paused ${minutes(audio_pause_s)} · ` : "";
  return {
    name,
    patient,
    source,
    who: paused + (patient || source),
    state: STATES[state] ?? "",
    hr: whole(numbers.hr),
    limits: `${settings.extreme_tachy ?? ""}\n${settings.extreme_brady ?? ""}`,
    pvc: whole(numbers.pvc_rate),
    quality: whole(numbers.sqi_db),
    st: millivolts(levels.sort((a, b) => Math.abs(b) - Math.abs(a))[0]),
  };
}

/** Priority is marked by more than colour. */
export const alarmText = ({ priority, title, state }) =>
  `${"!".repeat(priority)} ${title}${state === "acknowledged" ? " ✓" : ""}`;

export const alarmAttributes = ({ priority, state }) => ({
  class: "alarm",
  "data-priority": priority,
  "data-state": state,
});
