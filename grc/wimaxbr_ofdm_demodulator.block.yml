id: wimaxbr_ofdm_demodulator
label: OFDM Demodulator
category: '[WiMAX BR]/Base station'
flags: [python]

parameters:
- id: profile
  label: Profile
  dtype: raw
  default: 'wimaxbr.canvas_profile(vars())'
- id: timing
  label: Frame timing
  dtype: string
  default: 'clock'
  options: ['clock', 'preamble', 'both']
  option_labels: ["Radio's clock", 'Preamble', 'Clock, then preamble']
- id: frame_start
  label: Frame start (samples)
  dtype: int
  default: '0'
  hide: ${ 'all' if timing == 'preamble' else 'part' }
- id: wait_for_next
  label: Wait for the next preamble
  dtype: bool
  default: 'False'
  hide: ${ 'all' if timing == 'clock' else 'part' }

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
        wait_for_next=${wait_for_next},
    )

documentation: |-
  Takes a radio's samples, and gives one item a frame, tagged with frame and frame_start.

  symbol: the spectrum of the request symbol, lowest frequency first. uplink: every uplink symbol,
  for the Grant Scheduler.

  A live base station sets the frames by its radio's clock. In a recording, find them by their
  preamble. Straight after a Recording Source, also wait for the next preamble: a frame in which
  samples were lost is then marked as not valid.

file_format: 1
