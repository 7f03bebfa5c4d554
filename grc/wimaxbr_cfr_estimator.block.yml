id: wimaxbr_cfr_estimator
label: CFR Estimator
category: '[WiMAX BR]/Subscriber'
flags: [python]

parameters:
- id: profile
  label: Profile
  dtype: raw
  default: 'wimaxbr.canvas_profile(vars())'

inputs:
- label: preamble
  domain: stream
  dtype: complex
  vlen: ${ profile.fft_size }

outputs:
- label: cfr
  domain: stream
  dtype: complex
  vlen: ${ profile.fft_size }

templates:
  imports: from gnuradio import wimaxbr
  make: |-
    wimaxbr.cfr_estimator(profile=${profile})

documentation: |-
  Estimates the channel frequency response on every carrier from a preamble's pilots. The tag
  cfr_quality has the error's variance and the channel's power.

file_format: 1
