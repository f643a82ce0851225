/* The Detect view: recording.js, sending.js, stretches.js and timeline.js. */

type StretchKind = "noise" | "signal";

/** See layouts/views/detect/timeline.py. Times are in `unit`, and `tick` is the time of one sample. */
interface Timeline {
  end: number;
  tick: number;
  unit: string;
  proposed: Record<StretchKind, Span | null>;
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
  /** The sending that is under way, which all lanes wait for. */
  again?: Promise<void>;
}

/** A recording as the browser holds it. `cut` tells that `data` is only the first part of the file. */
interface Held {
  data: Upload;
  meta?: Upload;
  cut: boolean;
  answers: Record<string, Json>;
}

interface Explorer {
  // recording.js
  /** Like `ask`, but a recording that the server has lost is sent again first. */
  askOfRecording: Explorer["ask"];

  // sending.js
  /** The bytes in the largest file that this server takes whole, and in the part that it offers of a larger one. */
  uploadLimits(): Promise<{ whole: number; part: number }>;
  /** Gives the upload its key, or fails with a message for the user. `progress` gets the share sent. */
  sendUpload(upload: Upload, progress?: (share: number) => void, signal?: AbortSignal): Promise<void>;
  forgetUpload(upload: Upload): void;
  /** The samples and the metadata in a SigMF archive that holds one recording, without reading the rest. */
  unpackArchive(archive: File): Promise<File[]>;

  // stretches.js
  /** Lays the marks over the spectrogram, whose plot area lies within these margins. */
  placeStretches(plot: Plot, margin: Record<"l" | "r" | "t" | "b", number>): void;

  // timeline.js
  timeline: {
    /** The times on show. */
    shown(): Span;
    view(plot: Plot): Partial<Record<Side, Span>>;
    zoom(plot: Plot, x?: Span, y?: Span): void;
    /** Lines a figure up with the others on the time axis, for the screen. */
    frame(plot: Plot, figure: Styled, look: Look): void;
  };
}
