/* Downloading and playing the selected burst, with a margin on each side. */
{
  /** The margin is this share of the burst, and at least this many samples, as in `find --cut`. */
  const MARGIN = { share: 0.25, least: 1024 };
  /** The frequencies, in Hz, that most people hear from a laptop, and the rates that every browser plays. */
  const HEARD = { low: 100, high: 15000 };
  const RATES = { low: 8000, high: 96000 };
  /** What is saved as WAV, whose full scale is 1, as in `find --cut`. A quake in counts would only clip there. */
  const SOUND = { slowest: 4000, loudest: 2 };
  const FADE_SECONDS = 0.005;
  const PEAK = 0.5;
  /** @type {AudioContext | undefined} */
  let speaker;
  /** @type {AudioBufferSourceNode | undefined} */
  let playing;
  let idleLabel = "Play";
  /** Counts the requests to play or stop, so that one which has been overtaken stays silent. */
  let turn = 0;

  const playButton = () => explorer.all("[data-do=playExcerpt]")[0];

  /** @param {Listing} listing @param {number} at @returns {Span} */
  const stretchOf = ({ start, stop, samples }, at) => {
    const margin = Math.max(Math.floor(MARGIN.share * (stop[at] - start[at])), MARGIN.least);
    return [Math.max(start[at] - margin, 0), Math.min(stop[at] + margin, samples)];
  };

  /** The power of ten by which to speed a burst up, so that a bat's call or an earthquake can be heard.
   * @param {Listing} listing @param {number} at */
  const speedOf = ({ rate, low, high, hertz, pitch }, at) => {
    const top = (rate ?? 1) / 2;
    const [lowest, highest] = low && high ? [low[at] * hertz, high[at] * hertz] : [pitch ?? 0, pitch || top];
    if (lowest > HEARD.high) return 10 ** -Math.ceil(Math.log10(lowest / HEARD.high));
    return top < 1000 ? 10 ** Math.max(Math.ceil(Math.log10((2 * HEARD.low) / highest)), 0) : 1;
  };

  const stop = () => {
    turn++;
    playing?.stop();
    playing = undefined;
    playButton().textContent = idleLabel;
  };

  explorer.offerExcerpt = (listing, at) => {
    const speed = speedOf(listing, at);
    const times = Math.round(Math.max(speed, 1 / speed)).toLocaleString("en");
    idleLabel = speed === 1 ? "Play" : `Play ${times}× ${speed > 1 ? "faster" : "slower"}`;
    playButton().hidden = listing.iq || !listing.rate;
    explorer.banner("excerpt", "");
    stop();
  };

  /** Hands the selected burst's samples to `use`, or says how else to get them.
   * @param {(values: Samples, listing: Listing, at: number, stretch: Span) => void} use */
  const withSamples = async (use) => {
    const [listing, at] = [explorer.listing.shown(), explorer.listing.selected()];
    if (!listing || at < 0) return;
    const stretch = stretchOf(listing, at);
    const values = await explorer.readSamples(listing, stretch).catch(() => undefined);
    if (values) return use(values, listing, at, stretch);
    const cause = "Your browser cannot take samples out of this file, and the server gives none back. This command saves each burst:";
    explorer.banner("excerpt", explorer.heldRecording() ? `${cause} ${listing.cutCommand}` : "The server could not be reached.");
  };

  /** @param {Samples} values @param {Listing} listing @param {number} at @param {Span} stretch */
  const download = (values, listing, at, [first]) => {
    const { kind, name, iq, rate, centre, start, stop, low, high, hertz } = listing;
    const stem = `${name.replace(/\.(gz|gzip)$/i, "").replace(/\.[^.]*$/, "")}-${kind}-${at + 1}`;
    // A WAV file's header holds a whole rate, and the bytes in a second, in 32 bits.
    const isSound = !iq && rate && Number.isInteger(rate) && rate >= SOUND.slowest && rate < 2 ** 29 && !values.some((value) => Math.abs(value) > SOUND.loudest);
    if (isSound) return explorer.save(`${stem}.wav`, explorer.wavFile(values, rate));
    /** @type {Record<string, Json>} */
    const annotation = { "core:sample_start": start[at] - first, "core:sample_count": stop[at] - start[at], "core:label": kind };
    if (rate && low && high) Object.assign(annotation, { "core:freq_lower_edge": (centre ?? 0) + low[at] * hertz, "core:freq_upper_edge": (centre ?? 0) + high[at] * hertz });
    explorer.save(`${stem}.sigmf`, explorer.sigmfArchive(values, listing, annotation, `Cut from ${name}, starting at sample ${first}.`));
  };

  /** Plays at a steady, moderate volume, without the offset or the clicks that bare ends would make.
   * @param {Samples} values @param {number} rate @param {AudioContext} context */
  const play = (values, rate, context) => {
    const finite = values.map((value) => (Number.isFinite(value) ? value : 0));
    let [mean, peak] = [0, 0];
    for (const value of finite) mean += value / finite.length;
    for (const value of finite) peak = Math.max(peak, Math.abs(value - mean));
    const buffer = context.createBuffer(1, finite.length, explorer.clamp(rate, RATES.low, RATES.high));
    const fade = Math.max(Math.min(FADE_SECONDS * rate, MARGIN.least), 1);
    for (const [at, value] of finite.entries()) finite[at] = ((PEAK * (value - mean)) / (peak || 1)) * Math.min(at / fade, (finite.length - 1 - at) / fade, 1);
    buffer.getChannelData(0).set(finite);
    playing = new AudioBufferSourceNode(context, { buffer, playbackRate: rate / buffer.sampleRate });
    playing.onended = ({ target }) => playing === target && stop();
    playing.connect(context.destination);
    playing.start();
    playButton().textContent = "Stop";
  };

  explorer.commands.downloadExcerpt = () => withSamples(download);

  explorer.commands.playExcerpt = () => {
    if (playing) return stop();
    // Browsers let sound start only from the click itself.
    speaker ??= new AudioContext();
    const [context, mine] = [speaker, ++turn];
    return withSamples((values, listing, at) => mine === turn && play(values, (listing.rate ?? 1) * speedOf(listing, at), context));
  };

  explorer.watch(["view", "recording"], stop);
}
