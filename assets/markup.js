/* The components of layouts/markup.py. */
(function (explorer) {
  function element(part) {
    if (Array.isArray(part)) return window.React.createElement(window.React.Fragment, null, ...part.map(element));
    if (!part?.type) return part;
    const { attributes, children, ...rest } = part.props;
    return window.React.createElement(part.type.toLowerCase(), attributes || rest, element(children) ?? undefined);
  }

  explorer.Markup = ({ tree }) => window.React.useMemo(() => element(tree), [tree]);

  /* What a callback sends, as one component if it holds only plain elements. */
  const isPlain = (part) => (Array.isArray(part) ? part.every(isPlain) : !part?.type || (part.namespace === "dash_html_components" && isPlain(part.props.children)));
  explorer.condensed = (tree) => (tree && isPlain(tree) ? { namespace: "explorer", type: "Markup", props: { tree } } : tree);
})((window.explorer = window.explorer || {}));
