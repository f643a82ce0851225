/* Writes assets/vendor/plotly.min.js, and the licence of each package in it. docs/development.md says when. */
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { build } from "esbuild";

const TRACES = ["bar", "contour", "heatmap"]; // The core holds scatter.
// Parts of a layout that the page has its own controls for. Plotly passes over a component with no methods.
const LEFT_OUT = ["annotations3d", "rangeselector", "rangeslider", "sliders", "updatemenus"];
// Each attribute's text for Plotly's reference manual, as one string or as joined lines. No drawing reads it.
const DESCRIPTION = /(?<=^\s+description: )(?:'[^'\n]*'|\[\n(?:\s+['"].*\n)+\s+\]\.join\([^)]*\))(?=,?$)/gm;
const VENDOR = "../../assets/vendor";

/** @param {string} folder */
const manifest = (folder) => JSON.parse(readFileSync(`${folder}/package.json`, "utf8"));

/** A package's licence: its own file, else that section of its README. @param {string} folder */
function notice(folder) {
  const { name, version, license, author } = manifest(folder);
  /** @param {RegExp} pattern */
  const read = (pattern) =>
    readdirSync(folder)
      .filter((file) => pattern.test(file))
      .map((file) => readFileSync(`${folder}/${file}`, "utf8"))[0];
  const text = read(/^licen[cs]e/i) ?? read(/^readme/i)?.match(/^#* *(?:Licen[cs]e|Credits)\b.*/ims)?.[0] ?? `By ${author?.name ?? author}.`;
  return `${"=".repeat(80)}\n${name} ${version} (${license})\n\n${text.replaceAll("\r", "").trim()}\n`;
}

/** @type {import("esbuild").Plugin} */
const leaveOut = {
  name: "leave-out",
  setup: ({ onLoad }) =>
    LEFT_OUT.forEach((name) => {
      const filter = new RegExp(`components.${name}.index\\.js$`);
      onLoad({ filter }, () => ({ contents: `module.exports = { moduleType: "component", name: "${name}" };` }));
    }),
};

/** @type {import("esbuild").Plugin} */
const undescribed = {
  name: "undescribed",
  setup: ({ onLoad }) => onLoad({ filter: /plotly\.js.src.*\.js$/ }, ({ path }) => ({ contents: readFileSync(path, "utf8").replace(DESCRIPTION, "''") })),
};

const banner = `plotly.js v${manifest("node_modules/plotly.js").version} (scatter, ${TRACES.join(", ")}), without ${LEFT_OUT.join(", ")}`;
const { metafile } = await build({
  stdin: {
    contents: `window.Plotly = require("plotly.js/lib/core");
      window.Plotly.register([${TRACES.map((trace) => `require("plotly.js/lib/${trace}")`)}]);`,
    resolveDir: ".",
  },
  outfile: `${VENDOR}/plotly.min.js`,
  banner: { js: `/* ${banner}. Copyright Plotly, Inc. MIT licence: see LICENSES.txt. Built by tools/plotly. */` },
  plugins: [leaveOut, undescribed],
  bundle: true,
  minify: true,
  metafile: true,
  target: "es2020",
  define: { global: "window", "define.amd": "false" },
  loader: { ".css": "empty" }, // Only maps have a style sheet.
});

const folders = Object.keys(metafile.inputs)
  .filter((path) => !path.endsWith(".css"))
  .flatMap((path) => path.match(/^.*node_modules\/(?:@[^/]+\/)?[^/]+/) ?? []);
const opening = "The packages in plotly.min.js. Where one only names the MIT licence, its terms are those under plotly.js.";
writeFileSync(`${VENDOR}/LICENSES.txt`, `${opening}\n\n${[...new Set(folders)].sort().map(notice).join("\n")}`);
