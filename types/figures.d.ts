/* Figures as layouts/plotting.py describes them, and the part of Plotly's public interface that we use. */

type Side = "x" | "y";
type Span = [number, number];
/** Null is a gap. */
type Coordinates = (number | string | null)[];

interface Line {
  color?: string;
  width?: number;
  dash?: string;
  shape?: string;
  simplify?: boolean;
}

interface Trace {
  type?: string;
  name: string;
  x: Coordinates;
  y: Coordinates;
  z?: (number | null)[][];
  xaxis?: string;
  yaxis?: string;
  legendgroup?: string;
  visible?: boolean;
  mode?: string;
  line?: Line;
  marker?: { color?: string; size?: number; symbol?: string; line?: Line; maxdisplayed?: number; pattern?: { shape: string; fgcolor: string } };
  width?: number;
  text?: string[];
  [attribute: string]: unknown;
}

interface Axis {
  title: { text: string };
  type: string;
  range?: Span;
  rangemode?: string;
  tickvals?: number[];
  [attribute: string]: unknown;
}

interface Shape {
  type: string;
  x0: number;
  x1: number;
  y0: number;
  y1: number;
  xref?: string;
  yref?: string;
  layer?: string;
  line?: Line;
  fillcolor?: string;
  label?: { text: string; textposition?: string; xanchor?: string; yanchor?: string; font?: { color: string } };
}

interface Annotation {
  text: string;
  x: number;
  y: number;
  font?: { color: string; size: number };
  /** Whether it is the label of a curve. */
  isTag?: boolean;
}

interface Layout {
  barmode?: string;
  xaxis: Axis;
  yaxis: Axis;
  [axis: `${Side}axis${number}`]: Axis;
  shapes?: Shape[];
  annotations?: Annotation[];
}

/** A figure ready for Plotly. */
interface Styled {
  data: Trace[];
  layout: Layout;
}

interface Figure extends Styled {
  title: string;
  reading: string;
  click: Partial<Record<Side, string>> | null;
  pending: string[];
  columns: string[];
}

interface PlotlyCanvas extends HTMLElement, Styled {
  on(event: string, listener: (details: Record<string, unknown>) => void): void;
}
