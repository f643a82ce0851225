/* The private parts of a Plotly plot that assets/glide.js uses. */

interface Point {
  x?: number;
  y?: number;
  t?: object;
}

interface Layer {
  selectAll(selector: string): Layer;
}

interface Subplot {
  id: string;
  plot: Layer;
}

interface TraceKind {
  name: string;
  calc(plot: Internals, trace: FullTrace): Point[];
  crossTraceCalc(plot: Internals, subplot: Subplot): void;
  plot(plot: Internals, subplot: Subplot, points: Point[][], layer: Layer): void;
  style(plot: Internals): void;
}

interface FullTrace extends Trace {
  index: number;
  _length: number;
  _module: TraceKind;
}

interface FullAxis {
  _offset: number;
  _length: number;
  /** From data, and from the units of a range, to pixels. */
  d2p(value: number): number;
  r2p(value: number): number;
}

interface Internals extends PlotlyCanvas {
  calcdata: Point[][];
  _fullData: FullTrace[];
  _fullLayout: Record<AxisName, FullAxis> & {
    _plots: Record<string, Subplot>;
    _size: { l: number; t: number; w: number; h: number };
    shapes: (Shape & { xref: string; yref: string })[];
    annotations: Annotation[];
  };
}
