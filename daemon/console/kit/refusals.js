// A refusal of the API names the field of the request. A person knows only the labels of the form.

// By the last part of the field's path. The others are their own labels, and a bare value needs none.
const LABELS = {
  at: "the time",
  dilution: "the dilution factor",
  duration: "the length",
  feed_ml_min: "the feed",
  hours: "the hours",
  phases: "",
  retentions: "the retention times",
  sample_id: "the sample id",
  sampled_at: "the sampling time",
  starts_at: "the start",
  text: "the note",
  value: "",
  volume_l: "the volume",
};
const FIELD = /^(?:(phase .+?)\.)?((?:[a-z_]+\.\d+\.)?[a-z_]+)(?:\.\d+)?: (.*)$/;
const PREDICATE = /^(is|must|goes|has) /;
const REWORDINGS = [
  [/(Input|String|List) should (be|have)/, "must $2"],
  [/less than or equal to/, "at most"],
  [/greater than or equal to/, "at least"],
  [/(\d{4}-\d\d-\d\d \d\d:\d\d)[+-]\d\d:\d\d/g, "$1"], // every time in the console is the plant's
  [/(\d)\.0 /g, "$1 "],
  [/`(\w+)`/g, "$1"],
];

function lineInWords(line) {
  const plain = REWORDINGS.reduce((text, [from, to]) => text.replace(from, to), line);
  const [, phase, path, cause] = FIELD.exec(plain) ?? [];
  if (!path) return plain;
  const key = path.split(".").at(-1);
  const label = LABELS[key] ?? `the ${key.replaceAll("_", " ")}`;
  const subject = phase ? `${label} of ${phase}` : label;
  if (PREDICATE.test(cause)) return `${subject || "it"} ${cause}`;
  return subject ? `${subject}: ${cause}` : cause;
}

/** The daemon gives a line for each thing that is wrong. */
export const inFormWords = (detail) => detail.split("\n").map(lineInWords).join("; ");
