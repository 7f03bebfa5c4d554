id: wimaxbr_br_modulator
label: BR Modulator
category: '[WiMAX BR]/Subscriber'
flags: [python]

parameters:
- id: profile
  label: Profile
  dtype: raw
  default: 'wimaxbr.canvas_profile(vars())'

inputs:
- label: plan
  domain: stream
  dtype: complex
  vlen: ${ profile.fft_size }

outputs:
- label: out
  domain: stream
  dtype: complex

templates:
  imports: from gnuradio import wimaxbr
  make: |-
    wimaxbr.br_modulator(profile=${profile})

documentation: |-
  Sends the Request Agent's codes and headers through the weights, within the power limit. Its
  bursts have tx_time and packet_len tags, for a radio sink.

  Each frame ends with a burst of one zero, which lets the simulated air go on.

file_format: 1
