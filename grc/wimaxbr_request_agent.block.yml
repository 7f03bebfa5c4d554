id: wimaxbr_request_agent
label: Request Agent
category: '[WiMAX BR]/Subscriber'
flags: [python]

parameters:
- id: profile
  label: Profile
  dtype: raw
  default: 'wimaxbr.canvas_profile(vars())'
- id: traffic
  label: Traffic
  dtype: string
  default: 'none'
  options: ['none', 'poisson', 'saturated', 'burst']
  option_labels: ['none', 'poisson', 'saturated', 'burst']
- id: rate_hz
  label: Poisson rate (Hz)
  dtype: real
  default: '5'
  hide: part
- id: latency_s
  label: Radio latency (s)
  dtype: real
  default: '0'
  hide: part
- id: mac_address
  label: 'MAC address (None: random)'
  dtype: raw
  default: 'None'
  hide: part
- id: seed
  label: 'Seed (None: random)'
  dtype: raw
  default: 'None'
  hide: part

inputs:
- label: weights
  domain: stream
  dtype: complex
  vlen: ${ profile.fft_size }
- label: payload
  domain: stream
  dtype: byte
  vlen: ${ 4096 }
- id: request
  domain: message
  optional: true
- id: pdu_in
  domain: message
  optional: true

outputs:
- label: plan
  domain: stream
  dtype: complex
  vlen: ${ profile.fft_size }
- id: outcome
  domain: message
  optional: true
- id: truth
  domain: message
  optional: true
- id: pdu_out
  domain: message
  optional: true
- id: lost
  domain: message
  optional: true

asserts:
- ${ 0 <= rate_hz <= 1000 }
- ${ 0 <= latency_s <= 0.035 }

templates:
  imports: from gnuradio import wimaxbr
  make: |-
    wimaxbr.request_agent(
        profile=${profile},
        traffic=${traffic},
        rate_hz=${rate_hz},
        latency_s=${latency_s},
        mac_address=${mac_address},
        seed=${seed},
    )

documentation: |-
  The subscriber's MAC: ranging, requests and backoff. It scales the weights to the ranged power,
  and tags them with what to send.

  request: a number of bytes, or a dictionary with bytes and request_id. outcome: one dictionary
  for each request, whose status is granted or the cause of failure. truth: for a Scorer.

  Traffic makes test requests once the station is ranged. From 3 ms of radio latency the station
  uses an older preamble.

  pdu_in takes packets of 1 to 1514 bytes, pdu_out gives those that arrive, and lost names those
  that were never confirmed.

file_format: 1
