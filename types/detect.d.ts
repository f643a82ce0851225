/* The Detect view: boxes.js, excerpt.js, listing.js, recording.js, samples.js, sending.js, stretches.js and timeline.js. */

type StretchKind = "noise" | "signal";

/** See layouts/views/detect/timeline.py. Times are in `unit`, and `tick` is the time of one sample. */
interface Timeline {
  end: number;
  tick: number;
  unit: string;
  proposed: Record<StretchKind, Span | null>;
  /** Whether stretches have been proposed yet. */
  isMarked: boolean;
}

interface Figure {
  timeline?: Timeline;
}

interface Spec {
  recording: { bytes: number; lost: string };
}

/** One of a recording's files. `key` is empty until the server has it. */
interface Upload {
  name: string;
  content: Blob;
  key: string;
  /** The whole file, once a burst has needed it so. The next burst is then quick. */
  unpacked?: Promise<Blob>;
  decoded?: Promise<AudioBuffer>;
}

/** A recording as the browser holds it. `cut` tells that `data` is only the first part of the file. */
interface Held {
  data: Upload;
  meta?: Upload;
  cut: boolean;
  answers: Record<string, Json>;
  layout?: ByteLayout | null;
  sound?: Sound | null;
}

/** Where the samples lie in a file, once it is unpacked. See `Recording.byte_layout`. */
interface ByteLayout {
  compression: string | null;
  kind: "i" | "u" | "f";
  width: number;
  big_endian: boolean;
  scaled: boolean;
  channels: number;
  channel: number;
  offsets: number[];
  starts: number[];
}

/** What the browser needs in order to decode a sound file itself. */
interface Sound {
  rate: number;
  channel: number | null;
}

/** Real samples, or I and Q in turn. */
type Samples = Float32Array<ArrayBuffer> | Float64Array<ArrayBuffer>;

/** The rows of the list, as columns. See layouts/views/detect/listing.py. */
interface Listing {
  kind: "burst" | "event";
  /** The CSS variable of the boxes' colour. */
  colour: string;
  name: string;
  cutCommand: string;
  samples: number;
  iq: boolean;
  rate: number | null;
  centre: number | null;
  /** The frequency axis' unit, its size in Hz, and the width of the whole band in it. */
  unit: string;
  hertz: number;
  band: number;
  start: number[];
  stop: number[];
  level: number[];
  /** Only bursts have these. */
  low?: number[];
  high?: number[];
  margin?: number[];
  pulses?: number[];
  quieting?: boolean[];
  /** The pulses of all the bursts that are groups. */
  parts?: Pick<Listing, "start" | "stop" | "low" | "high">;
  carriers?: { times: Span; frequency: number }[];
  /** Only events have these: whether each lies apart from every burst, and their signal's frequency in Hz. */
  isNew?: boolean[];
  pitch?: number;
}

interface Column {
  key: string;
  title: string;
  unit: string;
  values: number[];
  text(value: number): string;
}

/** Row `at` of the list, in the axes' units. */
interface Box {
  at: number;
  times: number[];
  band: number[];
}

/** See callbacks/views/detect/views.py. */
interface Answer {
  listing?: Listing | null;
  layout?: ByteLayout | null;
  sound?: Sound | null;
}

interface Explorer {
  // boxes.js
  /** The list's boxes, as traces for the spectrogram. */
  boxes(): Trace[];
  /** Their numbers and the selection, to lay over its area. */
  boxNumbers(area: Plot["area"]): Markup[];

  // excerpt.js
  /** Readies the buttons that download and play a row. */
  offerExcerpt(listing: Listing, at: number): void;

  // listing.js
  listing: {
    shown(): Listing | undefined;
    /** The selected row's index, or −1. */
    selected(): number;
    select(at: number, zoom: boolean): void;
    take(lane: string, answer: Answer): void;
  };

  // samples.js
  /** Samples start to stop − 1. It fails where the browser cannot take the file apart. */
  readSamples(listing: Listing, stretch: Span): Promise<Samples>;
  wavFile(values: Samples, rate: number): Blob;
  sigmfArchive(values: Samples, listing: Listing, annotation: Record<string, Json>, description: string): Blob;

  // recording.js
  /** The recording on show, unless that is the example. */
  heldRecording(): Held | undefined;
  /** Like `ask`, but a recording that the server has lost is sent again first. */
  askOfRecording(lane: string, state: Settings, token: Json, script?: boolean, tries?: number): Promise<Answer | null>;

  // sending.js
  /** The bytes in the largest file that this server takes whole, and in the part that it offers of a larger one. */
  uploadLimits(): Promise<{ whole: number; part: number }>;
  /** The server's reply. It fails with a message for the user. `progress` gets the share sent. */
  sendFile(path: string, upload: Upload, signal?: AbortSignal, progress?: (share: number) => void): Promise<{ key: string }>;
  forgetUpload(upload: Upload): void;
  /** The samples and the metadata in a SigMF archive that holds one recording, without reading the rest. */
  unpackArchive(archive: File): Promise<File[]>;

  // stretches.js
  /** The marks, to lay over the spectrogram's area. */
  stretches(): Markup[];

  // timeline.js
  timeline: {
    /** The times on show. */
    shown(): Span;
    view(plot: Plot): Partial<Record<Side, Span>>;
    zoom(plot: Plot, x?: Span, y?: Span): void;
    /** Lines a figure up with the others on the time axis, for the screen. */
    frame(plot: Plot, figure: Styled, look: Look): void;
    /** Draws what lies over the spectrogram. */
    overlay(): void;
  };
}
