/** The media server's messages, as they are on the wire. */

/** As the peer sees it: a `sendonly` endpoint is heard, and hears nothing. */
export type Direction = 'sendrecv' | 'sendonly' | 'recvonly' | 'inactive';
/** What an endpoint's audio comes from and goes to. */
export type EndpointType = 'rtp' | 'webrtc' | 'file' | 'tone' | 'bridge' | 'websocket';
/** Only an endpoint that is `connected` or `playing` hears or is heard. */
export type EndpointState =
  'buffering' | 'connecting' | 'connected' | 'playing' | 'paused' | 'disconnected' | 'finished';
/** A WebRTC endpoint's path to its peer. */
export type IceState = 'new' | 'checking' | 'connected' | 'completed' | 'disconnected';
/** The tones that the server makes. */
export type ToneName = 'ringback' | 'ringing' | 'busy' | 'beep' | 'sine';

/** The codes of the server's errors. */
export type ServerErrorCode =
  | 'PARSE_ERROR'
  | 'INVALID_REQUEST'
  | 'UNKNOWN_METHOD'
  | 'INVALID_PARAMS'
  | 'NO_SESSION'
  | 'SESSION_ALREADY_BOUND'
  | 'SESSION_NOT_FOUND'
  | 'SESSION_NOT_ORPHANED'
  | 'SESSION_BUSY'
  | 'SHUTTING_DOWN'
  | 'MAX_SESSIONS_REACHED'
  | 'SESSION_GONE'
  | 'SESSION_UNRESPONSIVE'
  | 'ENDPOINT_ERROR'
  | 'TRANSFER_FAILED'
  | 'RECORDING_ERROR'
  | 'VAD_ERROR'
  | 'STATS_ERROR'
  | 'FAX_DETECT_ERROR'
  | 'INTERNAL_ERROR';

type Nothing = Record<string, never>;
type OfEndpoint = { endpoint_id: string };
type Directed = { direction?: Direction };

/** One endpoint in `session.info`. */
export interface EndpointInfo extends OfEndpoint {
  endpoint_type: EndpointType;
  direction: Direction;
  state: EndpointState;
  codec: string | null;
  shared_playback_id?: string;
  local_rtp_addr?: string;
  local_rtcp_addr?: string;
  remote_rtp_addr?: string;
  remote_rtcp_addr?: string;
}

/** One session in `session.list`. */
export interface SessionSummary {
  session_id: string;
  state: 'active' | 'orphaned';
  /** RFC 3339. */
  created_at: string;
  endpoint_count: number;
}

/** The result of `session.info`. */
export interface SessionInfo extends Omit<SessionSummary, 'endpoint_count'> {
  endpoints: EndpointInfo[];
  recordings: { recording_id: string; endpoint_id: string | null; file_path: string; state: 'active' }[];
  vad_active: string[];
  fax_detect_active: string[];
}

/** One endpoint in a `stats` event. `bytes` counts payload, and the `raw_` figures every datagram. */
export interface EndpointStats extends OfEndpoint {
  inbound: {
    packets: number;
    bytes: number;
    packets_lost: number;
    jitter_ms: number;
    last_received_ms_ago: number;
    raw_packets?: number;
    raw_bytes?: number;
  };
  outbound: { packets: number; bytes: number };
  rtt_ms: number | null;
  codec: string;
  state: Capitalize<EndpointState>;
  ice_state?: IceState;
}

/** What a recording came to. */
export interface RecordingResult {
  file_path: string;
  duration_ms: number;
  packets: number;
  dropped_packets: number;
}

type RtpOffer = Directed & { srtp?: boolean; srtp_optional?: boolean; codecs?: string[] };
type Offered = OfEndpoint & { sdp_offer: string };
type RemoteSdp = {
  sdp: string;
  /** The IP address that the peer's signalling comes from. Its RTP may come from there too, as behind a NAT. */
  signalling_address?: string;
};
type FromOffer = [Directed & RemoteSdp, OfEndpoint & { sdp_answer: string }];
type AcceptAnswer = [OfEndpoint & RemoteSdp & { offer_generation?: number }, Nothing];
type AcceptOffer = [OfEndpoint & RemoteSdp, { sdp_answer: string }];
type IceRestart = [OfEndpoint, { sdp_offer: string; offer_generation: number }];
type Rekey = [OfEndpoint, { sdp: string }];
type Transfer = OfEndpoint & { target_session_id: string };

interface FileParams {
  source: string;
  start_ms?: number;
  /** Repeats; null for endless. */
  loop_count?: number | null;
  shared?: boolean;
  gain_db?: number;
  cache_ttl_secs?: number;
  timeout_ms?: number;
  headers?: Record<string, string>;
}

/** Each method's parameters and result. */
export interface Methods {
  'server.info': [undefined, { hostname: string; version: string; media_ip: string[]; recording_dir: string }];
  'session.create': [undefined, { session_id: string }];
  'session.attach': [{ session_id: string }, Nothing];
  'session.destroy': [undefined, Nothing];
  'session.info': [undefined, SessionInfo];
  'session.list': [undefined, { sessions: SessionSummary[] }];
  'session.bridge': [Directed & { target_session_id: string }, OfEndpoint & { target_endpoint_id: string }];
  'endpoint.create_from_offer': FromOffer;
  'endpoint.rtp.create_from_offer': FromOffer;
  'endpoint.webrtc.create_from_offer': FromOffer;
  'endpoint.create_offer': [RtpOffer & { type: 'rtp' | 'webrtc' }, Offered];
  'endpoint.rtp.create_offer': [RtpOffer, Offered];
  'endpoint.webrtc.create_offer': [Directed, Offered];
  'endpoint.accept_answer': AcceptAnswer;
  'endpoint.rtp.accept_answer': AcceptAnswer;
  'endpoint.webrtc.accept_answer': AcceptAnswer;
  'endpoint.accept_offer': AcceptOffer;
  'endpoint.webrtc.accept_offer': AcceptOffer;
  'endpoint.update_remote_sdp': AcceptOffer;
  'endpoint.rtp.reinvite': AcceptOffer;
  'endpoint.ice_restart': IceRestart;
  'endpoint.webrtc.ice_restart': IceRestart;
  'endpoint.srtp_rekey': Rekey;
  'endpoint.rtp.srtp_rekey': Rekey;
  'endpoint.update_direction': [OfEndpoint & { direction: Direction | 'auto' }, Nothing];
  'endpoint.remove': [OfEndpoint, { removed_at_epoch_ms: number }];
  'endpoint.transfer': [Transfer, Transfer];
  'endpoint.dtmf.inject': [OfEndpoint & { digit: string; duration_ms?: number; volume?: number }, Nothing];
  'endpoint.dtmf.set_sensitive': [OfEndpoint & { enabled: boolean }, Nothing];
  'endpoint.create_with_file': [FileParams, OfEndpoint];
  'endpoint.file.seek': [OfEndpoint & { position_ms: number }, Nothing];
  'endpoint.file.pause': [OfEndpoint, Nothing];
  'endpoint.file.resume': [OfEndpoint, Nothing];
  'endpoint.create_tone': [
    { tone: ToneName; frequency?: number; duration_ms?: number },
    OfEndpoint & { tone: ToneName },
  ];
  'endpoint.create_websocket': [
    Directed & { sample_rate?: 8000 | 16000 | 48000; flush_ms?: number },
    OfEndpoint & { connect_token: string },
  ];
  'recording.start': [
    { file_path: string; endpoint_id?: string | null },
    { recording_id: string; started_at_epoch_ms: number },
  ];
  'recording.stop': [{ recording_id: string }, RecordingResult & { stopped_at_epoch_ms: number }];
  'vad.start': [OfEndpoint & { silence_interval_ms?: number; speech_threshold?: number }, Nothing];
  'vad.stop': [OfEndpoint, Nothing];
  'fax_detect.start': [OfEndpoint, Nothing];
  'fax_detect.stop': [OfEndpoint, Nothing];
  'stats.subscribe': [{ interval_ms?: number; include_diagnostics?: boolean }, Nothing];
  'stats.unsubscribe': [undefined, Nothing];
}

/** Each event's data. */
export interface Events {
  dtmf: OfEndpoint & { digit: string; duration_ms: number; sensitive: boolean };
  'endpoint.state_changed': OfEndpoint & { old_state: EndpointState; new_state: EndpointState };
  'endpoint.ice_state_changed': OfEndpoint & { ice_state: IceState };
  'endpoint.file.finished': OfEndpoint & { reason: 'completed' | 'error'; error: string | null };
  'endpoint.tone.finished': OfEndpoint;
  'endpoint.media_timeout': OfEndpoint & { duration_ms: number };
  'endpoint.rtcp_bye': OfEndpoint & { ssrc_list: number[]; reason: string | null };
  'endpoint.transferred_out': Transfer;
  'endpoint.transferred_in': Pick<EndpointInfo, 'endpoint_id' | 'endpoint_type' | 'direction' | 'state'> & {
    source_session_id: string;
  };
  'endpoint.ws.connected': OfEndpoint;
  'endpoint.ws.disconnected': OfEndpoint;
  'endpoint.ws.connect_timeout': OfEndpoint;
  'recording.stopped': RecordingResult & {
    recording_id: string;
    reason: 'endpoint_removed' | 'endpoint_transferred' | 'session_destroyed' | 'write_error';
  };
  'session.idle_timeout': { session_id: string; idle_timeout_secs: number };
  'session.empty_timeout': { session_id: string; empty_timeout_secs: number };
  'session.orphaned': { timeout_remaining_ms: number };
  'events.dropped': { count: number };
  'vad.speech_started': OfEndpoint;
  'vad.silence': OfEndpoint & { silence_duration_ms: number };
  'vad.error': OfEndpoint & { error: string };
  'fax.cng_detected': OfEndpoint;
  'fax.ced_detected': OfEndpoint;
  'fax.error': OfEndpoint & { error: string };
  stats: { endpoints: EndpointStats[] };
}
