/* Taking the user's files, sending them to the server, and taking them back. See callbacks/views/detect/uploads.py. */
{
  const HEADER = "X-Recording-Key";
  /** Files that only the Detect view can read. */
  const CAPTURE = /\.(sigmf(-data|-meta)?|c[usif]\d+|cfile|complex\w*|iq)$/i;
  const TAR_BLOCK = 512;
  const MOST_MEMBERS = 100;

  const route = () => `${explorer.spec.prefix}recording`;

  explorer.uploadLimits = async () => {
    const most = explorer.spec.recording.bytes;
    // If the server does not answer, the upload that follows will say so.
    const { whole = most, part = most } = await fetch(`${route()}/limits`)
      .then((response) => response.json())
      .catch(() => ({}));
    return { whole: Math.min(whole, most), part: Math.min(part, most) };
  };

  explorer.sendFile = (path, { content, key }, signal, progress) =>
    new Promise((done, fail) => {
      // Unlike fetch, this tells how much has gone.
      const request = Object.assign(new XMLHttpRequest(), { responseType: "json" });
      request.open("POST", explorer.spec.prefix + path);
      request.setRequestHeader("Content-Type", "application/octet-stream");
      if (key) request.setRequestHeader(HEADER, key);
      request.upload.addEventListener("progress", ({ loaded, total }) => progress?.(loaded / total));
      request.addEventListener("loadend", async () => {
        const { status, response } = request;
        if (status === 200 && response && !response.error) return done(response);
        const usual = status === 413 ? "It is larger than this server or its proxy accepts." : "It could not be sent. Check the connection, and that the file is still there.";
        // A proxy whose login has expired refuses, answers with its login page, or redirects to another site. Only fetch can see the last.
        const probe = status || signal?.aborted ? null : await fetch(`${route()}/limits`, { redirect: "manual" }).catch(() => null);
        const needsLogin = [200, 401, 403].includes(status) || probe?.type === "opaqueredirect";
        fail(new Error(response?.error?.message ?? (needsLogin ? explorer.LOGIN : usual)));
      });
      signal?.addEventListener("abort", () => request.abort());
      request.send(content);
    });

  explorer.forgetUpload = ({ key }) => {
    // If this does not arrive, the server's own bound on the age will do.
    if (key) fetch(route(), { method: "DELETE", headers: { [HEADER]: key }, keepalive: true }).catch(() => {});
  };

  explorer.unpackArchive = async (archive) => {
    const members = [];
    for (let at = 0, count = 0; at < archive.size && count < MOST_MEMBERS; count++) {
      const head = new Uint8Array(await archive.slice(at, at + TAR_BLOCK).arrayBuffer());
      /** @param {number} start @param {number} length */
      const field = (start, length) => new TextDecoder().decode(head.subarray(start, start + length)).split("\0")[0];
      const size = Number.parseInt(field(124, 12), 8);
      if (!field(257, 5).startsWith("ustar") || !(size >= 0)) break;
      const name = field(0, 100).split("/").at(-1) ?? "";
      at += TAR_BLOCK;
      if (/^0?$/.test(field(156, 1)) && /^(?!\._).*\.sigmf-(data|meta)$/.test(name)) members.push(new File([archive.slice(at, at + size)], name));
      at += Math.ceil(size / TAR_BLOCK) * TAR_BLOCK;
    }
    return members.length === 2 ? members : [];
  };

  explorer.on("change", "input[type=file]", (_, input) => {
    if (input.files?.length) explorer.choosers[input.dataset.file ?? "recording"](...input.files);
    input.value = "";
  });

  addEventListener("dragover", (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.add("dropping");
  });
  addEventListener("dragleave", ({ relatedTarget }) => relatedTarget || document.body.classList.remove("dropping"));
  addEventListener("drop", (event) => {
    document.body.classList.remove("dropping");
    const files = [...(event.dataTransfer?.files ?? [])];
    if (!files.length) return;
    event.preventDefault();
    if (files.length === 1 && files[0].name.endsWith(".json")) return explorer.choosers.loadDesign(files[0]);
    const isRecording = explorer.state.view === "detect" || CAPTURE.test(files[0].name);
    explorer.change({ view: isRecording ? "detect" : "signal" });
    explorer.choosers[isRecording ? "recording" : "upload"](...files);
  });
}
