/* Sending a recording's files to the server, and taking them back. See callbacks/views/detect/uploads.py. */
window.explorer ??= /** @type {Explorer} */ ({});

{
  const HEADER = "X-Recording-Key";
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

  explorer.sendUpload = (upload, progress, signal) =>
    new Promise((done, fail) => {
      // Unlike fetch, this tells how much has gone.
      const request = Object.assign(new XMLHttpRequest(), { responseType: "json" });
      request.open("POST", route());
      request.setRequestHeader("Content-Type", "application/octet-stream");
      if (upload.key) request.setRequestHeader(HEADER, upload.key);
      request.upload.addEventListener("progress", ({ loaded, total }) => progress?.(loaded / total));
      request.addEventListener("loadend", () => {
        if (request.status === 200 && request.response?.key) {
          upload.key = request.response.key;
          return done();
        }
        // A proxy whose login has expired refuses, or answers with its login page.
        if ([200, 401, 403].includes(request.status)) return fail(new Error(explorer.LOGIN));
        const usual = request.status === 413 ? "It is larger than the proxy before this server accepts." : "It could not be sent. Check the connection, and that the file is still there.";
        fail(new Error(request.response?.error?.message ?? usual));
      });
      signal?.addEventListener("abort", () => request.abort());
      request.send(upload.content);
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
}
