id: wimaxbr_preamble_transmitter
label: Preamble Transmitter
category: '[WiMAX BR]/Base station'
flags: [python]

parameters:
- id: profile
  label: Profile
  dtype: raw
  default: 'wimaxbr.canvas_profile(vars())'
- id: lead_frames
  label: Lead (frames)
  dtype: int
  default: '2'
  hide: part

inputs:
- label: symbol
  domain: stream
  dtype: complex
  vlen: ${ profile.fft_size }

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ 2 <= lead_frames <= 10 }

templates:
  imports: from gnuradio import wimaxbr
  make: |-
    wimaxbr.preamble_transmitter(profile=${profile}, lead_frames=${lead_frames})

documentation: |-
  Sends a bare preamble, so many frames after each symbol of the OFDM Demodulator. Its bursts have
  tx_time and packet_len tags, for a radio sink.

  Use it to sound a channel. Subscribers send requests only to a Downlink Transmitter.

file_format: 1
