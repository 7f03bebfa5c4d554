id: wimaxbr_br_extractor
label: BR Extractor
category: '[WiMAX BR]/Base station'
flags: [python]

parameters:
- id: profile
  label: Profile
  dtype: raw
  default: 'wimaxbr.canvas_profile(vars())'

inputs:
- label: symbol
  domain: stream
  dtype: complex
  vlen: ${ profile.fft_size }

outputs:
- label: chips
  domain: stream
  dtype: complex
  vlen: ${ 144 }

templates:
  imports: from gnuradio import wimaxbr
  make: |-
    wimaxbr.br_extractor(profile=${profile})

documentation: |-
  Picks the 144 bandwidth-request subcarriers out of a symbol's spectrum.

file_format: 1
