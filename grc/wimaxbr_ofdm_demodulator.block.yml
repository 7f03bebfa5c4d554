id: wimaxbr_ofdm_demodulator
label: OFDM Demodulator
category: '[WiMAX BR]/Base station'
flags: [python]

parameters:
- id: profile
  label: Profile
  dtype: raw
  default: 'wimaxbr.Profile()'
  hide: part
- id: timing
  label: Frame timing
  dtype: string
  default: 'clock'
  options: ['clock', 'preamble']
  option_labels: ["Radio's clock", 'Preamble']
- id: frame_start
  label: Frame start (samples)
  dtype: int
  default: '0'
  hide: ${ 'part' if timing == 'clock' else 'all' }

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: symbol
  domain: stream
  dtype: complex
  vlen: ${ profile.fft_size }
- label: uplink
  domain: stream
  dtype: complex
  vlen: ${ profile.uplink_symbols * profile.fft_size }
  optional: true

templates:
  imports: from gnuradio import wimaxbr
  make: |-
    wimaxbr.ofdm_demodulator(
        profile=${profile},
        timing=${timing},
        frame_start=${frame_start},
    )

documentation: |-
  Takes a radio's samples, and gives one item a frame, tagged with frame and frame_start.

  symbol: the spectrum of the request symbol, lowest frequency first. uplink: every uplink symbol,
  for the Grant Scheduler.

  A live base station sets the frames by its radio's clock. In a recording, find them by their
  preamble.

file_format: 1
