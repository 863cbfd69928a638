// Runs before a page's own script. The microphone gives a tone, and whatever the page plays can be read back.
// With no leave to use a real microphone, Chromium gathers no address but loopback.
window.headset = {
  tone: 0,
  isBlocked: false,
  tracks: [],
  heard() {
    const samples = new Float32Array(4096);
    this.ear?.getFloatTimeDomainData(samples);
    return Array.from(samples, (sample) => Math.round(32_767 * sample));
  },
  isOpen() {
    return this.tracks.some(({ readyState }) => readyState === 'live');
  },
};

let speaking;
let listening;
let source;

// A blank page has no mediaDevices.
(navigator.mediaDevices ?? {}).getUserMedia = async () => {
  if (headset.isBlocked) throw new DOMException('Permission denied', 'NotAllowedError');
  speaking ??= new AudioContext();
  const oscillator = new OscillatorNode(speaking, { frequency: headset.tone });
  const destination = new MediaStreamAudioDestinationNode(speaking);
  oscillator.connect(new GainNode(speaking, { gain: 0.2 })).connect(destination);
  oscillator.start();
  headset.tracks.push(...destination.stream.getTracks());
  return destination.stream;
};

const { play } = HTMLMediaElement.prototype;
HTMLMediaElement.prototype.play = function () {
  if (this.srcObject) {
    listening ??= new AudioContext({ sampleRate: 8000 });
    headset.ear ??= new AnalyserNode(listening, { fftSize: 4096 });
    source?.disconnect();
    source = listening.createMediaStreamSource(this.srcObject);
    source.connect(headset.ear);
  }
  return play.call(this);
};
