id: wimaxbr_live_subscriber
label: Live Subscriber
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
- id: pre_equaliser
  label: Pre-equaliser
  dtype: string
  default: 'predictive'
  options: ['regularised', 'zf', 'none']
  option_labels: ['regularised', 'zf', 'none']
  hide: part
- id: latency_s
  label: Subscriber latency (s)
  dtype: real
  default: '0.012'
- id: traffic
  label: Test traffic
  dtype: string
  default: 'none'
  options: ['none', 'poisson', 'saturated', 'burst']
  option_labels: ['none', 'poisson', 'saturated', 'burst']
- id: rate_hz
  label: Poisson rate (Hz)
  dtype: real
  default: '5'
- id: stations
  label: Stations
  dtype: int
  default: '1'
- id: tx_delay_samples
  label: Transmit delay (samples)
  dtype: int
  default: '0'
  hide: part
- id: simulated
  label: Simulated radio
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: radio_timeout_s
  label: Radio timeout (s)
  dtype: real
  default: '10'
  hide: part
- id: publish
  label: Publish events at
  dtype: string
  default: ''
  hide: part
- id: verbose
  label: Print events
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: burst_pad_us
  label: Burst pad (us)
  dtype: real
  default: '25'
  hide: part
- id: mac_address
  label: 'MAC address (None: random)'
  dtype: raw
  default: 'None'
  hide: part

inputs:
- label: rx
  domain: stream
  dtype: complex
- id: async_msgs
  domain: message
  optional: true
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
- id: pdu_out
  domain: message
  optional: true
- id: lost
  domain: message
  optional: true

asserts:
- ${ 1 <= stations <= 256 }
- ${ 0 <= latency_s <= 0.035 }
- ${ 0 <= tx_delay_samples <= 300 }
- ${ 0 <= burst_pad_us <= 100 }

templates:
  imports: from gnuradio import wimaxbr
  make: |-
    wimaxbr.live_subscriber(
        profile=${profile},
        carrier_hz=${carrier_hz},
        shared_reference=${shared_reference},
        pre_equaliser=${pre_equaliser},
        latency_s=${latency_s},
        traffic=${traffic},
        rate_hz=${rate_hz},
        stations=${stations},
        tx_delay_samples=${tx_delay_samples},
        simulated=${simulated},
        radio_timeout_s=${radio_timeout_s},
        publish=${publish},
        verbose=${verbose},
        burst_pad_us=${burst_pad_us},
        mac_address=${mac_address},
    )

documentation: |-
  A subscriber between a UHD source and a UHD sink, wired like the Live Base Station. request takes
  a number of bytes, and outcome tells how each request ended.

  With several Stations, the one radio plays them all, each through an emulated channel. They send
  only test traffic. Set Shared reference if every radio of the cell has the same 10 MHz.

  pdu_in takes packets of 1 to 1514 bytes, pdu_out gives those that arrive, and lost names those
  that were never confirmed.

file_format: 1
