id: wimaxbr_control_decoder
label: Control Decoder
category: '[WiMAX BR]/Subscriber'
flags: [python]

parameters:
- id: profile
  label: Profile
  dtype: raw
  default: 'wimaxbr.canvas_profile(vars())'

inputs:
- label: cfr
  domain: stream
  dtype: complex
  vlen: ${ profile.fft_size }
- label: control
  domain: stream
  dtype: complex
  vlen: ${ (profile.downlink_symbols - 1) * profile.fft_size }

outputs:
- label: payload
  domain: stream
  dtype: byte
  vlen: ${ 4096 }

templates:
  imports: from gnuradio import wimaxbr
  make: |-
    wimaxbr.control_decoder(profile=${profile})

documentation: |-
  Decodes the downlink control burst. The tag payload_bytes has its length, which is 0 for a
  corrupt one.

file_format: 1
