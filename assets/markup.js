/* The components of layouts/markup.py. */
(function (explorer) {
  function element(part) {
    if (Array.isArray(part)) return window.React.createElement(window.React.Fragment, null, ...part.map(element));
    if (!part?.type) return part;
    const { attributes, children, ...rest } = part.props;
    return window.React.createElement(part.type.toLowerCase(), attributes || rest, element(children) ?? undefined);
  }

  const slots = {};

  explorer.Markup = ({ tree, slot }) => {
    const [, redraw] = window.React.useReducer((count) => count + 1, 0);
    window.React.useLayoutEffect(() => {
      if (!slot) return;
      slots[slot].redraw = redraw;
      return () => slots[slot].redraw === redraw && delete slots[slot].redraw;
    }, [slot]);
    const shown = slot ? slots[slot].tree : tree;
    return window.React.useMemo(() => element(shown), [shown]);
  };

  const isPlain = (part) => (Array.isArray(part) ? part.every(isPlain) : !part?.type || part.type === "Input" || (part.namespace === "dash_html_components" && isPlain(part.props.children)));

  /* Plain elements that replace plain elements go straight to React. That spares Dash a pass over the whole
     page, and puts the words in the same frame as the curves that they describe. */
  explorer.place = (parts) =>
    window.ReactDOM.flushSync(() => {
      for (const [id, tree] of parts) {
        const slot = (slots[id] ??= {});
        const plain = Boolean(tree) && isPlain(tree);
        if (plain) slot.tree = tree;
        if (plain && slot.plain && slot.redraw) slot.redraw();
        else window.dash_clientside.set_props(id, { children: plain ? { namespace: "explorer", type: "Markup", props: { slot: id } } : tree });
        slot.plain = plain;
      }
    });
})((window.explorer = window.explorer || {}));
