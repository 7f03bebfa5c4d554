id: wimaxbr_subscriber
label: Subscriber
category: '[WiMAX BR]/Nodes'
flags: [python]

parameters:
- id: profile
  label: Profile
  dtype: raw
  default: 'wimaxbr.canvas_profile(vars())'
- id: carrier_hz
  label: Carrier (Hz)
  dtype: real
  default: '2.3e9'
- id: shared_reference
  label: Shared reference
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: pre_equaliser
  label: Pre-equaliser
  dtype: string
  default: 'predictive'
  options: ['predictive', 'regularised', 'zf', 'none']
  option_labels: ['Predictive', 'Regularised', 'Zero forcing', 'None']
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
- label: rx
  domain: stream
  dtype: complex
- id: request
  domain: message
  optional: true
- id: pdu_in
  domain: message
  optional: true

outputs:
- label: tx
  domain: stream
  dtype: complex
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
- ${ 5e7 <= carrier_hz <= 7e9 }
- ${ 0 <= rate_hz <= 1000 }
- ${ 0 <= latency_s <= 0.035 }

templates:
  imports: from gnuradio import wimaxbr
  make: |-
    wimaxbr.subscriber(
        profile=${profile},
        carrier_hz=${carrier_hz},
        shared_reference=${shared_reference},
        pre_equaliser=${pre_equaliser},
        traffic=${traffic},
        rate_hz=${rate_hz},
        latency_s=${latency_s},
        mac_address=${mac_address},
        seed=${seed},
    )
  callbacks:
  - set_pre_equaliser(${pre_equaliser})

documentation: |-
  A whole subscriber station, between a radio source and a radio sink. The carrier must be the
  radio's true tuning.

  request: a number of bytes, or a dictionary with bytes and request_id. outcome: one dictionary
  for each request, whose status is granted or the cause of failure. truth: for a Scorer.

  Traffic makes test requests once the station is ranged. From 3 ms of radio latency the station
  uses an older preamble.

  pdu_in takes packets of 1 to 1514 bytes, pdu_out gives those that arrive, and lost names those
  that were never confirmed.

file_format: 1
