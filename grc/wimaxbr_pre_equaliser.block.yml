id: wimaxbr_pre_equaliser
label: Pre-equaliser
category: '[WiMAX BR]/Subscriber'
flags: [python]

parameters:
- id: profile
  label: Profile
  dtype: raw
  default: 'wimaxbr.canvas_profile(vars())'
- id: mode
  label: Mode
  dtype: string
  default: 'predictive'
  options: ['predictive', 'regularised', 'zf', 'none']
  option_labels: ['Predictive', 'Regularised', 'Zero forcing', 'None']
- id: latency_s
  label: Radio latency (s)
  dtype: real
  default: '0'
  hide: ${ 'none' if mode == 'predictive' else 'part' }

asserts:
- ${ 0 <= latency_s <= 0.035 }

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
    wimaxbr.pre_equaliser(profile=${profile}, mode=${mode}, latency_s=${latency_s})
  callbacks:
  - set_mode(${mode})

documentation: |-
  Gives the transmit weights that undo the channel. When they are zero, the request is deferred.

  Predictive is the best. It predicts the channel at the moment of sending, and sends flat when the
  station moves too fast for that. Give it the Request Agent's latency, and use the detector
  amp-spread.

  The others use the last preamble. Zero forcing is the paper's, and regularised bounds the power.

file_format: 1
