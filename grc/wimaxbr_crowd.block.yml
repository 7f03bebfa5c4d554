id: wimaxbr_crowd
label: Crowd
category: '[WiMAX BR]/Simulation'
flags: [python]

parameters:
- id: air
  label: Air
  dtype: raw
  default: 'wimaxbr_air_0'
  hide: part
- id: stations
  label: Stations
  dtype: int
  default: '20'
- id: frames
  label: 'Frames (0: no end)'
  dtype: int
  default: '0'
- id: traffic
  label: Traffic
  dtype: string
  default: 'poisson'
  options: ['poisson', 'saturated', 'burst', 'none', 'packets']
  option_labels: ['poisson', 'saturated', 'burst', 'none', 'packets']
- id: packet_bytes
  label: Packet size (bytes)
  dtype: int
  default: '20'
  hide: ${ 'none' if traffic == 'packets' else 'all' }
- id: rate_hz
  label: Poisson rate (Hz)
  dtype: real
  default: '5'
  hide: part
- id: pre_equaliser
  label: Pre-equaliser
  dtype: string
  default: 'predictive'
  options: ['predictive', 'regularised', 'zf', 'none']
  option_labels: ['Predictive', 'Regularised', 'Zero forcing', 'None']
- id: latency_s
  label: Radio latency (s)
  dtype: real
  default: '0'
  hide: part
- id: active_stations
  label: 'Active stations (None: all)'
  dtype: raw
  default: 'None'
  hide: part
- id: channel_outputs
  label: Channel outputs
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: name
  label: Name
  dtype: string
  default: 'crowd'
  hide: part

outputs:
- label: cfr
  domain: stream
  dtype: complex
  vlen: ${ air.profile.fft_size }
  hide: ${ not channel_outputs }
- label: weights
  domain: stream
  dtype: complex
  vlen: ${ air.profile.fft_size }
  hide: ${ not channel_outputs }
- id: truth
  domain: message
  optional: true

asserts:
- ${ 1 <= stations <= 1024 }
- ${ frames >= 0 }
- ${ 0 <= rate_hz <= 1000 }
- ${ 0 <= latency_s <= 0.035 }

templates:
  imports: from gnuradio import wimaxbr
  make: |-
    wimaxbr.crowd(
        air=${air},
        stations=${stations},
        frames=${frames},
        traffic=${traffic},
        rate_hz=${rate_hz},
        pre_equaliser=${pre_equaliser},
        latency_s=${latency_s},
        active_stations=${active_stations},
        channel_outputs=${channel_outputs},
        name=${name},
        packet_bytes=${packet_bytes},
    )
    % if not channel_outputs():
    self.connect(self.${id})
    % endif
  callbacks:
  - set_pre_equaliser(${pre_equaliser})
  - set_active_stations(${active_stations})

documentation: |-
  Many subscribers, each with its own simulated radio and channel. They start cold, and their
  traffic starts when all are ranged. The air ends so many 5 ms frames later.

  truth: for a Scorer. The channel outputs are the first station's, for a Channel View. Two crowds
  need different names.

file_format: 1
