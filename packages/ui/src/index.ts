import './index.css';

export { Badge, Status } from './content/badge.tsx';
export { Mos, type Named, Party } from './content/call.tsx';
export { Card, Facts } from './content/card.tsx';
export { Stat, Stats } from './content/stat.tsx';
export { type Column, stepOf, Table } from './content/table.tsx';
export { Button, CopyButton } from './controls/button.tsx';
export { Field, SearchField, Select } from './controls/field.tsx';
export { Segmented } from './controls/segmented.tsx';
export { Client, download, isGone, messageOf, type Query, RequestError } from './data/client.ts';
export {
  formatClock,
  formatCount,
  formatDuration,
  formatFullTime,
  formatTime,
  formatTimer,
} from './data/format.ts';
export { LiveStream } from './data/live-stream.ts';
export { now } from './data/now.ts';
export { useResource } from './data/resource.ts';
export { href, navigate, type Route, route } from './data/router.ts';
export { sharedSignal, storedSignal } from './data/stored.ts';
export { Dialog } from './feedback/dialog.tsx';
export { Notice } from './feedback/notice.tsx';
export { Empty, Failure, Loaded, Loading, RefreshFailure } from './feedback/states.tsx';
export { toast, toastError } from './feedback/toast.tsx';
export { Page } from './layout/page.tsx';
export { Shell } from './layout/shell.tsx';
export { SignIn } from './layout/sign-in.tsx';
export { Icon, type IconName } from './look/icon.tsx';
export { TONE_ICONS, type Tone, toneOfMos } from './look/tone.ts';
export { AudioPlayer } from './media/audio-player.tsx';
export { type Series, Swatch, TimePlot } from './media/time-plot.tsx';
