/* What assets/request.js and assets/markup.js add to `explorer`, and what they use of Dash. */

interface Explorer {
  /** What to tell a user whose request a proxy has turned away, or has sent to its login page. */
  LOGIN: string;
  /** Builds the parts of the page that Dash has left empty. */
  mount(): void;
}

declare var dash_clientside: { set_props(id: string, props: { children: Part }): void };
