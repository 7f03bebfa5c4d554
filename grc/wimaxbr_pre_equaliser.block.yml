id: wimaxbr_pre_equaliser
label: Pre-equaliser
category: '[WiMAX BR]/Subscriber'
flags: [python]

parameters:
- id: profile
  label: Profile
  dtype: raw
  default: 'wimaxbr.Profile()'
  hide: part
- id: mode
  label: Mode
  dtype: string
  default: 'regularised'
  options: ['regularised', 'zf', 'none']
  option_labels: ['Regularised', 'Zero forcing', 'None']

inputs:
- label: cfr
  domain: stream
  dtype: complex
  vlen: ${ profile.fft_size }

outputs:
- label: weights
  domain: stream
  dtype: complex
  vlen: ${ profile.fft_size }

templates:
  imports: from gnuradio import wimaxbr
  make: |-
    wimaxbr.pre_equaliser(profile=${profile}, mode=${mode})
  callbacks:
  - set_mode(${mode})

documentation: |-
  Gives the transmit weights that undo the channel. They are zero in too deep a fade, and the
  request is then deferred.

  Zero forcing is the paper's. Regularised bounds the power. The mode applies to the request
  carriers.

file_format: 1
