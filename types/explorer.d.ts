/* The `explorer` object that the scripts in assets/ share.
 *
 * Scripts load in alphabetical order, so each starts with
 *     window.explorer ??= ({})      (the braces cast to Explorer)
 * and uses other scripts' members only inside functions. To add a member, declare `interface Explorer`
 * again in a file of your own in this folder; the declarations merge. So do those of the other interfaces.
 */

type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

/** A setting's value. An empty number box gives null. */
type Value = null | boolean | number | string;
type Settings = Record<string, Value>;

/** See layouts/controls/setting_types.py. */
type SettingSpec = { label: string; default: Value; linked: boolean } & (
  | { kind: "number"; low: number; high: number; whole: boolean; stops: number[]; unit: string; message: string }
  | { kind: "choice"; options: Record<string, string> }
  | { kind: "flag" | "text" }
);

/** What layouts/page.py tells the browser. */
interface Spec {
  settings: Record<string, SettingSpec>;
  linkVersion: number;
  longestLink: number;
  omittedModel: string;
  version: string;
  prefix: string;
  upload: { bytes: number; message: string };
}

/** A Dash component as JSON, or its children. */
type Part = null | string | number | Part[] | { namespace: string; type: string; props: { children?: Part; [name: string]: unknown } };

/** See callbacks/dispatch/lanes.py. An answer with `error` has only `uses` besides. */
interface Answer {
  uses: string[];
  error?: { message: string; settings: string[] };
  figures: Record<string, Figure>;
  parts: Record<string, Part>;
  overlays: Record<string, Trace[]>;
  /** Packed arrays, which `ask` has already put back in the figures. */
  arrays?: Record<string, string>;
  tables: Record<string, number>;
  python: string;
  next: Json;
  patch: Settings;
  notes: string[];
  download: { name: string; text: string } | null;
}

/** See callbacks/tables.py. */
interface Table {
  stops: number[];
  frames: (Answer | null)[];
  keys: string[];
  bundle: string;
  arrays?: Record<string, string>;
}

/** The tables along one slider: their answers by stop, the curves that those name, and which have been asked for. */
interface Row {
  request: { lane: string; along: string; state: Settings };
  frames: Map<Value, Answer>;
  arrays: Record<string, Coordinates>;
  asked: Set<string>;
}

/** The colours and sizes in force on an element. */
interface Look {
  get(variable: string): string;
  size: number;
  weight: number;
  family: string;
}

interface Plot {
  name: string;
  frame: HTMLElement;
  canvas: PlotlyCanvas;
  figure: Figure;
  /** The settings that the figure was computed for. */
  settings: Settings;
  size?: { width: number; height: number };
}

/** What a button with `data-do` runs. */
type Command = (data: DOMStringMap, button: HTMLElement) => unknown;

interface Explorer {
  // axes.js
  /** One of the figure's axes: the one now shown, if that will do. */
  steadyAxis(figure: Styled, side: Side, shown: Axis): Axis;

  // controls.js
  state: Readonly<Settings>;
  commands: Record<string, Command>;
  all<Found extends Element = HTMLElement>(selector: string, root?: ParentNode): Found[];
  /** The one way in which settings change. */
  change(patch: Settings): void;
  changeUndoably(patch: Settings): void;
  defaults(): Settings;
  markProblem(name: string, message: string): void;
  /** Whether the settings meet a `data-when` condition. */
  matches(condition: string): boolean;
  /** The settings that hold a model read from a file, each with the choice that is "file" while it is used. */
  models(): [model: string, choice: string][];
  writeLink(): string;

  // downloads.js
  save(name: string, content: BlobPart): void;

  // drag.js
  dragging?: boolean;

  // files.js
  forgetFile(): void;
  uploadPython(): string;

  // lanes.js
  act(name: string, payload?: string, persist?: boolean): Promise<void>;
  banner(name: string, text: string): void;
  fill(parts: Record<string, Part>): void;
  /** Waits until the results on show, or those around one element, are whole and current. */
  finished(within?: Element): Promise<void>;
  python(): Promise<string>;
  startLanes(): void;

  // markup.js
  place(parts: [id: string, children: Part][]): void;

  // page.js
  spec: Spec;
  ready?: boolean;
  toast(text: string): void;
  start(spec: Spec): Promise<void>;

  // plots.js
  plots: Record<string, Plot>;
  draw(figures: Record<string, Figure>, settings: Settings, overlays?: Record<string, Trace[]>, superseded?: boolean): Promise<void>;
  /** Text in the form that Plotly shows as it is. */
  literal(text: string): string;
  look(source: Element): Look;
  repaint(): void;
  rest(part: Element): void;
  styled(plot: Plot, look: Look): Styled;

  // request.js
  /** The answer, or null if the server could not be reached. With `script`, it holds its Python. */
  ask(lane: string, state: Settings, token: Json, script?: boolean): Promise<Answer | null>;
  /** Puts packed arrays back in an answer's traces, from those `held` or its own, and returns those used. */
  unpack(answer: Answer, held: Record<string, Coordinates>): Record<string, Coordinates>;
  /** The reply, or null if the server is busy or out of reach. */
  post(route: string, body: object): Promise<unknown>;

  // sketch.js
  canSketch(figure: Styled): boolean;
  /** The figure's marks as SVG, on the axes that the plot now shows within `area`. */
  sketch(plot: Plot, figure: Styled, look: Look, area: Pick<DOMRect, "x" | "y" | "width" | "height">): string;

  // stops.js
  /** The lane's answer for the present settings, if a table holds it. */
  tabulated(lane: string): Answer | undefined;
  /** Has the tables fetched that lie along the sliders from this answer. */
  offer(lane: string, answer: Answer, state: Settings): void;
  /** Whether all the tables that are wanted have come. */
  isTabulated(): boolean;
}

declare var explorer: Explorer;

interface DocumentEventMap {
  /** The names of the settings that have just changed. */
  settings: CustomEvent<string[]>;
  /** A slider has been let go. */
  release: Event;
  /** A table has come. */
  table: Event;
}
