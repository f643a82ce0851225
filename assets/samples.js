/* Reading a stretch of samples from the browser's own copy of a recording, and writing it as a file.
   The server says where in the file the samples lie, and never sends an upload's samples back. */
{
  const TAR_BLOCK = 512;

  /** As much as a gzip file holds. One that is cut short, as the first part of a large one is, ends in an error.
   * @param {Blob} file */
  const gunzip = async (file) => {
    /** @type {BlobPart[]} */
    const pieces = [];
    const sink = new WritableStream({ write: (piece) => void pieces.push(piece) });
    await file.stream().pipeThrough(new DecompressionStream("gzip")).pipeTo(sink).catch(() => {});
    return new Blob(pieces);
  };

  /** A function that reads one stored value, scaled as the library scales it.
   * @param {ByteLayout} layout @returns {(bytes: DataView, at: number) => number} */
  const valueReader = ({ kind, width, big_endian, scaled }) => {
    if (kind === "f") return width === 4 ? (bytes, at) => bytes.getFloat32(at, !big_endian) : (bytes, at) => bytes.getFloat64(at, !big_endian);
    const half = 2 ** (8 * width - 1);
    return (bytes, at) => {
      let value = 0;
      for (let place = 0; place < width; place++) {
        const where = at + (big_endian ? place : width - 1 - place);
        value = 256 * value + (place === 0 && kind === "i" ? bytes.getInt8(where) : bytes.getUint8(where));
      }
      return scaled ? value / half - Number(kind === "u") : value;
    };
  };

  /** @param {Blob} file @param {ByteLayout} layout @param {boolean} iq @param {Span} stretch */
  const fromBytes = async (file, layout, iq, [start, stop]) => {
    const { kind, width, channels, channel, offsets, starts } = layout;
    const each = iq ? 2 : 1;
    const frame = width * each * channels;
    // A header may lie between two pieces of the samples.
    const pieces = starts.map((first, at) => {
      const ends = [Math.max(start, first), Math.min(stop, starts[at + 1] ?? stop)].map((end) => offsets[at] + (end - first) * frame);
      return ends[0] < ends[1] ? file.slice(...ends) : "";
    });
    const bytes = new DataView(await new Blob(pieces).arrayBuffer());
    if (bytes.byteLength < (stop - start) * frame) throw new Error("The file holds fewer samples than it did.");
    const isSingle = width <= (kind === "f" ? 4 : 3);
    const values = new (isSingle ? Float32Array : Float64Array)((stop - start) * each);
    const read = valueReader(layout);
    for (let at = 0; at < values.length; at++) values[at] = read(bytes, Math.floor(at / each) * frame + (channel * each + (at % each)) * width);
    return values;
  };

  /** Sound in a form that the browser decodes, such as FLAC. At the file's own rate, nothing is resampled.
   * @param {Held} held @param {Listing} listing @param {Span} stretch */
  const fromSound = async ({ data, sound }, { iq, samples }, [start, stop]) => {
    if (!sound) throw new Error("Not sound.");
    data.decoded ??= data.content.arrayBuffer().then((bytes) => new OfflineAudioContext(1, 1, sound.rate).decodeAudioData(bytes));
    const buffer = await data.decoded;
    if (buffer.length !== samples) throw new Error("The browser counts the samples differently.");
    /** @param {number} channel */
    const energy = (channel) => buffer.getChannelData(channel).subarray(start, stop).reduce((sum, value) => sum + value * value, 0);
    // The reader picks a channel unasked only if the other is the same, or is silent.
    const picked = sound.channel ?? Number(buffer.numberOfChannels > 1 && energy(1) > energy(0));
    const channels = (iq ? [0, 1] : [picked]).map((channel) => buffer.getChannelData(channel));
    return Float32Array.from({ length: (stop - start) * channels.length }, (_, at) => channels[at % channels.length][start + Math.floor(at / channels.length)]);
  };

  explorer.readSamples = async (listing, stretch) => {
    const held = explorer.heldRecording();
    if (!held) {
      const response = await fetch(`${explorer.spec.prefix}recording/example?start=${stretch[0]}&stop=${stretch[1]}`);
      if (!response.ok) throw new Error("The server did not give the example.");
      return new Float32Array(await response.arrayBuffer());
    }
    const { layout, data } = held;
    if (!layout) return fromSound(held, listing, stretch);
    if (layout.compression && layout.compression !== "gzip") throw new Error("Browsers unpack only gzip.");
    if (layout.compression) data.unpacked ??= gunzip(data.content);
    return fromBytes((await data.unpacked) ?? data.content, layout, listing.iq, stretch);
  };

  explorer.wavFile = (values, rate) => {
    const [FLOATS, size] = [3, values.BYTES_PER_ELEMENT];
    const format = ["fmt ", Uint32Array.of(18), Uint16Array.of(FLOATS, 1), Uint32Array.of(rate, rate * size), Uint16Array.of(size, 8 * size, 0)];
    const body = new Blob(["WAVE", ...format, "fact", Uint32Array.of(4, values.length), "data", Uint32Array.of(values.byteLength), values]);
    return new Blob(["RIFF", Uint32Array.of(body.size), body]);
  };

  /** A file's header, content and padding in a tar archive. @param {string} name @param {Blob} content */
  const tarMember = (name, content) => {
    const head = new Uint8Array(TAR_BLOCK);
    /** @param {number} at @param {string} text */
    const put = (at, text) => head.set(new TextEncoder().encode(text), at);
    /** @param {number} value @param {number} digits */
    const octal = (value, digits) => value.toString(8).padStart(digits, "0");
    put(0, name);
    put(100, `0000644\0${octal(0, 7)}\0${octal(0, 7)}\0${octal(content.size, 11)}\0${octal(Math.floor(Date.now() / 1000), 11)}\0${" ".repeat(8)}0`);
    put(257, "ustar\u000000");
    put(148, `${octal(head.reduce((sum, byte) => sum + byte, 0), 6)}\0`);
    return [head, content, new Uint8Array((TAR_BLOCK - (content.size % TAR_BLOCK)) % TAR_BLOCK)];
  };

  explorer.sigmfArchive = (values, { iq, rate, centre }, annotation, description) => {
    const meta = {
      global: { "core:version": "1.2.0", "core:datatype": `${iq ? "c" : "r"}f${8 * values.BYTES_PER_ELEMENT}_le`, "core:sample_rate": rate ?? undefined, "core:description": description },
      captures: [{ "core:sample_start": 0, "core:frequency": centre ?? undefined }],
      annotations: [annotation],
    };
    const members = [tarMember("burst/burst.sigmf-meta", new Blob([JSON.stringify(meta, null, 2)])), tarMember("burst/burst.sigmf-data", new Blob([values]))];
    return new Blob([...members.flat(), new Uint8Array(2 * TAR_BLOCK)]);
  };
}
