id: wimaxbr_downlink_transmitter
label: Downlink Transmitter
category: '[WiMAX BR]/Base station'
flags: [python]

parameters:
- id: profile
  label: Profile
  dtype: raw
  default: 'wimaxbr.canvas_profile(vars())'

inputs:
- label: payload
  domain: stream
  dtype: byte
  vlen: ${ 4096 }

outputs:
- label: out
  domain: stream
  dtype: complex

templates:
  imports: from gnuradio import wimaxbr
  make: |-
    wimaxbr.downlink_transmitter(profile=${profile})

documentation: |-
  Sends each frame's preamble, and after it the Grant Scheduler's payload as a control burst. Its
  bursts have tx_time and packet_len tags, for a radio sink.

file_format: 1
