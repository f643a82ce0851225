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

/** See callbacks/dispatch/lanes.py. An answer with `error` has only `id` and `uses` besides. */
interface Answer {
  id: number | null;
  uses: string[];
  error?: { message: string; settings: string[] };
  figures: Record<string, Figure>;
  parts: Record<string, Part>;
  overlays: Record<string, Trace[]>;
  /** Packed arrays, which `ask` has already put back in the figures. */
  arrays?: Record<string, string>;
  python: string;
  next: Json;
  patch: Settings;
  notes: string[];
  download: { name: string; text: string } | null;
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
  /** The figure's layout, on the axes now shown wherever those will do. */
  steadyAxes(figure: Styled, shown: Layout, zoomed: Partial<Record<Side, Span>>): Layout;
  hasRanges(layout: Layout, shown: Layout): boolean;
  /** A layout without its axes' ranges and tick spacings. */
  unscaled(layout: Layout): object;

  // controls.js
  state: Readonly<Settings>;
  commands: Record<string, Command>;
  all<Found extends Element = HTMLElement>(selector: string, root?: ParentNode): Found[];
  /** The one way in which settings change. */
  change(patch: Settings): void;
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

  // glide.js
  /** All of a figure that `glide` cannot change, as text to compare. */
  structure(figure: Styled): string;
  /** Moves a plot to a figure of the same structure. False means that Plotly must draw it instead. */
  glide(canvas: PlotlyCanvas, figure: Styled): boolean;

  // lanes.js
  act(name: string, payload?: string, persist?: boolean): Promise<void>;
  banner(name: string, text: string): void;
  fill(parts: Record<string, Part>): void;
  python(): string;
  startLanes(): void;

  // markup.js
  place(parts: [id: string, children: Part][]): void;

  // page.js
  spec: Spec;
  ready?: boolean;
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
  /** The answer, or null if the server could not be reached. */
  ask(lane: string, state: Settings, token: Json): Promise<Answer | null>;
}

declare var explorer: Explorer;

interface DocumentEventMap {
  /** The names of the settings that have just changed. */
  settings: CustomEvent<string[]>;
  /** A slider has been let go. */
  release: Event;
}
