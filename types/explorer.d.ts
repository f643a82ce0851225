/* The `explorer` object that the scripts in assets/ share.
 *
 * Scripts load in alphabetical order, so each uses other scripts' members only inside functions, but for
 * the helpers in app.js. To add a member, declare `interface Explorer` again in a file of your own in
 * this folder; the declarations merge. So do those of the other interfaces.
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

/** An element, in the form that a Dash component has as JSON. */
interface Markup {
  type: string;
  props: { children?: Part; [name: string]: unknown };
  namespace?: string;
}
type Part = null | string | number | Markup | Part[];

/** The kind of element that a selector finds. */
type Matched<Selector> = Selector extends `input${string}` ? HTMLInputElement : Selector extends `form${string}` ? HTMLFormElement : HTMLElement;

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
  /** What lies over the canvas, and where in it the axes' area is. A plot has an area once it has been drawn. */
  sketch: HTMLElement;
  area: Pick<DOMRect, "x" | "y" | "width" | "height">;
}

/** What a button with `data-do` runs. */
type Command = (data: DOMStringMap, button: HTMLElement) => unknown;

interface Explorer {
  // app.js
  commands: Record<string, Command>;
  clamp(value: number, low: number, high: number): number;
  sleep(milliseconds: number): Promise<void>;
  /** An element for `patch`, with these attributes. */
  element(type: string, attributes: object, ...children: Part[]): Markup;
  /** Runs `action` whenever one of these settings changes. */
  watch(names: string[], action: () => unknown): void;
  /** Listens on every element that matches, now or later. */
  on<Kind extends keyof DocumentEventMap, Selector extends string>(kind: Kind, selector: Selector, action: (event: DocumentEventMap[Kind], found: Matched<Selector>) => unknown): void;

  // axes.js
  /** One of the figure's axes: the one now shown, if that will do. */
  steadyAxis(figure: Styled, side: Side, shown: Axis): Axis;

  // bindings.js
  bind(changed: string[]): void;

  // controls.js
  state: Readonly<Settings>;
  /** The settings, with each number that is not valid left as it last was. */
  lastValid: Readonly<Settings>;
  isValid(name: string, value: Value): boolean;
  /** Returns how far along its track the thumb then is. */
  placeThumb(slider: HTMLInputElement, value: Value): number;
  all<Selector extends string>(selector: Selector, root?: ParentNode): Matched<Selector>[];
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
  /** What takes the files of each `data-file` chooser. */
  choosers: Record<string, (...files: File[]) => unknown>;
  forgetFile(): void;
  uploadPython(): string;

  // lanes.js
  act(name: string, payload?: string, persist?: boolean): Promise<void>;
  banner(name: string, text: string): void;
  /** Waits until the results on show, or those around one element, are whole and current. */
  finished(within?: Element): Promise<void>;
  python(): Promise<string>;
  startLanes(): void;

  // markup.js
  /** Makes these the element's children, changing only what differs. */
  patch(parent: Element, children: Part | undefined): void;
  /** Fills the slots that have these ids. */
  fill(parts: Record<string, Part>): void;
  /** Builds the parts of the page that Dash has left empty. */
  mount(): void;

  // page.js
  spec: Spec;
  ready?: boolean;
  /** Shows a short message until `end`, or else for a moment. */
  toast(text: string, end?: Promise<unknown>): void;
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
  /** What to tell a user whose request a proxy has turned away, or has sent to its login page. */
  LOGIN: string;
  /** The answer, or null if the server could not be reached. With `script`, it holds its Python. */
  ask(lane: string, state: Settings, token: Json, script?: boolean): Promise<Answer | null>;
  /** Puts packed arrays back in an answer's traces, from those `held` or its own, and returns those used. */
  unpack(answer: Answer, held: Record<string, Coordinates>): Record<string, Coordinates>;
  /** The reply, or null if the server is busy or out of reach. */
  post(route: string, body: object): Promise<unknown>;

  // sketch.js
  canSketch(figure: Styled): boolean;
  /** The figure's marks as SVG, on the axes that the plot now shows. */
  sketch(plot: Plot, figure: Styled, look: Look): Markup;

  // stops.js
  /** The lane's answer for the present settings, if a table holds it. */
  tabulated(lane: string): Answer | undefined;
  /** Has the tables fetched that lie along the sliders from this answer. */
  offer(lane: string, answer: Answer, state: Settings): void;
  /** Whether all the tables that are wanted have come. */
  isTabulated(): boolean;
}

declare var explorer: Explorer;
declare var dash_clientside: { set_props(id: string, props: { children: Part }): void };

interface DocumentEventMap {
  /** The names of the settings that have just changed. */
  settings: CustomEvent<string[]>;
  /** A slider has been let go. */
  release: Event;
  /** A table has come. */
  table: Event;
}
